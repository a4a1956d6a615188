# The paper's second example: the position of a source, from 72 noisy heads.
# The data are simulated with half the time step of the inversion.

variable "noise" {
  default = 0.05
}

prior "uniform" "location" {
  lower = [0, 0]
  upper = [1, 1]
  truth = [0.25, 0.75]
}

forward "darcy" "aquifer" {
  for_each = { truth = 0.002, inversion = 0.004 }

  grid {
    x = linspace(0, 1, 41)
    y = linspace(0, 1, 41)
  }
  time { step = each.value }

  conductivity = raster("conductivity.asc")

  well "leak" {
    at    = prior.location
    rate  = 5
    width = 0.1
  }
}

observations "heads" {
  simulate = forward.aquifer["truth"]
  at       = { x = linspace(1 / 7, 6 / 7, 6), y = linspace(1 / 7, 6 / 7, 6), t = [0.04, 0.08] }
  noise    = var.noise
}

reduction "gmsfem" "coarse" {
  model = forward.aquifer["inversion"]
  cells = [5, 5]
  modes = 14
}

reduction "lsscm" "surrogate" {
  model = reduction.coarse
  order = 8
}

# The paper's sampler. Its small steps need more than the paper's 20000 draws to converge.
sampler "metropolis" "paper" {
  model    = reduction.surrogate
  proposal = "uniform"
  step     = 0.005
  warmup   = 10000
  draws    = 60000
  thin     = 10
}

# The same reduction, repaired until its posterior is within 0.01 nats of the full model's.
sampler "auto" "main" {
  model     = reduction.surrogate
  tolerance = 0.01
}
