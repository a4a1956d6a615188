# A pumping test with recovery in a leaky aquifer, in metres and days.
# By symmetry a quarter of the aquifer, with a quarter of the rate, is enough.

locals {
  axis = concat([0], geomspace(2, 5000, 32))
}

prior "loguniform" "transmissivity" {
  lower = 50
  upper = 2000
  truth = 400
}

prior "loguniform" "storativity" {
  lower = 1e-5
  upper = 1e-2
  truth = 5e-4
}

# The resistance of the aquitard, in days.
prior "loguniform" "resistance" {
  lower = 100
  upper = 10000
  truth = 800
}

prior "halfnormal" "sigma" {
  sd    = 0.1
  truth = 0.01
}

forward "darcy" "aquifer" {
  for_each = { truth = 20, inversion = 10 }

  grid {
    x = local.axis
    y = local.axis
  }
  time {
    step         = 1e-3 / each.value
    double_every = each.value
  }

  conductivity = prior.transmissivity
  storage      = prior.storativity

  leakage { conductance = 1 / prior.resistance }

  well "pump" {
    at = [0, 0]
    schedule {
      times = [0, 1]
      rates = [-1000 / 4, 0]
    }
  }
}

observations "piezometers" {
  simulate = forward.aquifer["truth"]
  at       = { x = [30, 90], y = 0, t = concat(geomspace(0.005, 1, 12), 1 + geomspace(0.005, 1, 8)) }
  noise    = prior.sigma
}

reduction "lsscm" "surrogate" {
  model = forward.aquifer["inversion"]
  order = 4
}

sampler "auto" "main" {
  model     = reduction.surrogate
  tolerance = 0.02
}

predict "drawdown" {
  sampler = sampler.main
  at      = { x = 250, y = 0, t = [0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2] }
  map     = { x = linspace(5, 405, 21), y = linspace(5, 405, 21), t = 1 }
  draws   = 200
}
