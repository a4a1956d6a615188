# An initial field, a boundary flux and the position of a source, all at once.
# The data are simulated with half the time step of the inversion.

hyperprior "gamma" "smoothness" {
  for_each = ["u0", "flux"]

  shape = 0.001
  rate  = 0.001
}

prior "mrf" "u0" {
  nodes     = { x = linspace(0, 1, 11), y = linspace(0, 1, 11) }
  precision = hyperprior.smoothness["u0"]
  truth     = 2 * cos(pi * x / 2) * cos(pi * y / 2)

  kle {
    kernel   = "gaussian"
    length   = 0.2
    variance = 2
    terms    = 75
  }
}

prior "mrf" "flux" {
  nodes     = { y = linspace(0, 1, 20), t = linspace(0, 0.1, 11) }
  precision = hyperprior.smoothness["flux"]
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
  initial      = prior.u0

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
  noise    = 0.005
}

reduction "gmsfem" "coarse" {
  model = forward.aquifer["inversion"]
  cells = [8, 8]
  modes = 10
}

reduction "lsscm" "surrogate" {
  model = reduction.coarse
  order = 10
}

# The reductions are repaired until the posterior is within 0.01 nats of the full model's.
sampler "auto" "main" {
  model     = reduction.surrogate
  tolerance = 0.01
}
