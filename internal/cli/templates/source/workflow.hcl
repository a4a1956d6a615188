# Locate a leak from noisy heads. `bayesflow describe forward darcy` lists all that a block takes.

variable "noise" {
  description = "The standard deviation of the readings. Try --var noise=0.01."
  default     = 0.05
}

prior "uniform" "location" {
  lower = [0, 0]
  upper = [1, 1]
  truth = [0.25, 0.75] # only for simulated data
}

forward "darcy" "aquifer" {
  grid {
    x = linspace(0, 1, 41)
    y = linspace(0, 1, 41)
  }
  time { step = 0.004 }

  # A winding channel. For a map of your own, write raster("conductivity.asc").
  conductivity = abs(y - 0.45 - 0.12 * sin(7 * x)) < 0.04 ? 1000 : 1

  well "leak" {
    at    = prior.location
    rate  = 5
    width = 0.1
  }
}

# For readings of your own, replace simulate and at with file = "heads.csv".
observations "heads" {
  simulate = forward.aquifer
  at       = { x = linspace(1 / 7, 6 / 7, 6), y = linspace(1 / 7, 6 / 7, 6), t = [0.04, 0.08] }
  noise    = var.noise
}

reduction "lsscm" "surrogate" {
  model = forward.aquifer
  order = 8
}

# The tolerance keeps the draws within 0.01 nats of the full model's posterior.
sampler "auto" "main" {
  model     = reduction.surrogate
  tolerance = 0.01
}
