require("rc3502.syntax")("ms-pascal")
