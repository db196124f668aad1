require("rc3502.syntax")("chill")
