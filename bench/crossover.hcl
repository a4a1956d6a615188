# GMsFEM against the full model, for a source of unknown position or a conductivity of unknown scale.

variable "cells" {
  default = 80
}

variable "unknown" {
  description = "Whether the conductivity is unknown instead of the position."
  default     = false
}

prior "uniform" "a" {
  lower = [0.2, 0.2]
  upper = [0.8, 0.8]
  truth = [0.45, 0.55]
}

forward "darcy" "aquifer" {
  grid {
    x = linspace(0, 1, var.cells + 1)
    y = linspace(0, 1, var.cells + 1)
  }
  time { step = 0.002 }

  conductivity = raster("../workflows/conductivity.asc") * (var.unknown ? 2 * prior.a[round(x)] : 1)

  well "leak" {
    at    = var.unknown ? [0.45, 0.55] : prior.a
    rate  = 8
    width = 0.1
  }
}

observations "heads" {
  simulate = forward.aquifer
  at       = { x = linspace(0.1, 0.9, 9), y = linspace(0.1, 0.9, 9), t = [0.05, 0.1] }
  noise    = 0.05
}

reduction "gmsfem" "coarse" {
  model = forward.aquifer
  cells = [8, 8]
  modes = 10
}

compare "sizes" {
  reference   = forward.aquifer
  candidates  = reduction.coarse
  ess         = 200
  prior_draws = 10
}
