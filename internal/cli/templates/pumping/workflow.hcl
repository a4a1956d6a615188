# Transmissivity and storativity from the logger file of a pumping test, in metres and days.

variable "rate" {
  description = "The pumping rate in m3/d."
  default     = 800
}

variable "level" {
  description = "The water level before pumping, in m."
  default     = 12
}

observations "levels" {
  file      = "logger.csv"
  wells     = "wells.csv"
  decimal   = ","
  origin    = "2024-03-18 08:00"
  time_unit = "days"
  noise     = prior.sigma
}

prior "loguniform" "transmissivity" {
  lower = 50
  upper = 5000
}

prior "loguniform" "storativity" {
  lower = 1e-5
  upper = 1e-2
}

prior "halfnormal" "sigma" {
  sd = 0.1
}

locals {
  axis = concat([0], geomspace(2, 10000, 40))
}

# By symmetry a quarter of the aquifer, with a quarter of the rate, is enough.
forward "darcy" "aquifer" {
  grid {
    x = local.axis
    y = local.axis
  }
  time {
    step         = 1e-5
    double_every = 15
  }

  conductivity = prior.transmissivity
  storage      = prior.storativity
  initial      = var.level

  well "pump" {
    at   = [0, 0]
    rate = -var.rate / 4
  }
}

reduction "lsscm" "surrogate" {
  model = forward.aquifer
  order = 4
}

sampler "auto" "main" {
  model     = reduction.surrogate
  tolerance = 0.02
}

predict "neighbour" {
  sampler = sampler.main
  at      = { x = 300, y = 0, t = [0.25, 0.5, 1, 2] }
  draws   = 200
}
