# What GMsFEM saves where a solve hurts: a pumping test among channels of contrast 10,000,
# in rock whose four zones are unknown. Raise cells, and only the full model's evaluations grow dearer.

variable "cells" {
  description = "The cells along each side."
  default     = 128
}

prior "lognormal" "k" {
  mu    = 0
  sigma = 0.7
  size  = 4
  truth = [0.6, 1.8, 1.2, 0.8]
}

forward "darcy" "aquifer" {
  grid {
    x = linspace(0, 1, var.cells + 1)
    y = linspace(0, 1, var.cells + 1)
  }
  time { step = 0.002 }

  conductivity = prior.k[floor(2 * x) + 2 * floor(2 * y)] * (sin(31 * y + 2.5 * sin(7 * x)) > 0.9 && sin(9 * x + 5 * y) > -0.6 ? 1e4 : 1)

  boundary "west" { head = 0 }

  well "pump" {
    at   = [0.55, 0.5]
    rate = -10
  }
}

observations "heads" {
  simulate = forward.aquifer
  at       = { x = linspace(0.1, 0.9, 4), y = linspace(0.1, 0.9, 4), t = [0.02, 0.04] }
  noise    = 0.01
}

# It chooses its own coarse cells and functions.
reduction "gmsfem" "coarse" {
  model = forward.aquifer
}

# This one's snapshots are solves of the coarse model.
reduction "pod" "compressed" {
  model = reduction.coarse
}

# Six functions are too few.
reduction "pod" "rough" {
  model     = reduction.coarse
  modes     = 6
  snapshots = 12
}

compare "routes" {
  reference   = forward.aquifer
  candidates  = [reduction.rough, reduction.coarse, reduction.compressed]
  ess         = 400
  prior_draws = 20
}
