# The paper's third example: a boundary flux and the position of a source together.
# The data are simulated with half the time step of the inversion.

variable "noise" {
  default = 0.005
}

hyperprior "gamma" "gamma" {
  shape = 0.001
  rate  = 0.001
}

prior "mrf" "flux" {
  nodes     = { y = linspace(0, 1, 20), t = linspace(0, 0.1, 11) }
  precision = hyperprior.gamma
  truth     = sin(pi * y) * sin(10 * pi * t) + 5

  kle {
    kernel = "exponential"
    length = { y = 0.2, t = 0.02 }
    terms  = 74
  }
}

prior "uniform" "location" {
  lower = [0, 0]
  upper = [1, 1]
  truth = [0.5, 0.5]
}

forward "darcy" "aquifer" {
  for_each = { truth = 0.001, inversion = 0.002 }

  grid {
    x = linspace(0, 1, 81)
    y = linspace(0, 1, 81)
  }
  time { step = each.value }

  conductivity = raster("conductivity.asc")

  boundary "west" { flux = prior.flux }
  boundary "east" { head = 0 }
  boundary "north" { head = 0 }

  well "leak" {
    at    = prior.location
    rate  = 8
    width = 0.1
  }
}

observations "heads" {
  simulate = forward.aquifer["truth"]
  at       = { x = linspace(0.1, 0.9, 9), y = linspace(0.1, 0.9, 9), t = linspace(0.01, 0.1, 10) }
  noise    = var.noise
}

reduction "gmsfem" "coarse" {
  model = forward.aquifer["inversion"]
  cells = [8, 8]
  modes = 10
}

# The flux enters linearly, so the polynomial spans the position alone.
reduction "lsscm" "surrogate" {
  model = reduction.coarse
  order = 10
}

# The paper's sampler.
sampler "gibbs" "paper" {
  model  = reduction.surrogate
  warmup = 20000
  draws  = 20000
  thin   = 10

  update "componentwise" { unknown = prior.flux }
  update "metropolis" { unknown = prior.location }
  update "conjugate" { unknown = hyperprior.gamma }
}

# The same reduction, repaired until its posterior is within 0.01 nats of the full model's.
sampler "auto" "main" {
  model     = reduction.surrogate
  tolerance = 0.01
}
