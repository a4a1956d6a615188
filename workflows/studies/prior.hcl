# The initial field again, under a prior that expects it to be as smooth as it is.

hyperprior "gamma" "gamma" {
  shape = 0.001
  rate  = 0.001
}

prior "gaussian" "u0" {
  nodes     = { x = linspace(0, 1, 11), y = linspace(0, 1, 11) }
  precision = hyperprior.gamma
  truth     = cos(pi * x) * cos(pi * y) + 1.5

  kle {
    kernel = "gaussian"
    length = 0.6
    terms  = 28
  }
}

forward "darcy" "aquifer" {
  for_each = { truth = 0.0005, inversion = 0.001 }

  grid {
    x = linspace(0, 1, 81)
    y = linspace(0, 1, 81)
  }
  time { step = each.value }

  conductivity = raster("../conductivity.asc")
  initial      = prior.u0
  source       = 10 * exp(-(pow(x - 0.2, 2) + pow(y - 0.4, 2)) / 0.08)
}

observations "heads" {
  simulate = forward.aquifer["truth"]
  at       = { x = linspace(0.1, 0.9, 9), y = linspace(0.1, 0.9, 9), t = linspace(0.01, 0.1, 10) }
  noise    = 0.01
}

sampler "auto" "main" {
  model = forward.aquifer["inversion"]
}
