require("rc3502.syntax")("rtp")
