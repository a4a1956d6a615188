# The initial field's KL divergence against the number of multiscale modes.

hyperprior "gamma" "gamma" {
  shape = 0.001
  rate  = 0.001
}

prior "mrf" "u0" {
  nodes     = { x = linspace(0, 1, 11), y = linspace(0, 1, 11) }
  precision = hyperprior.gamma
  truth     = cos(pi * x) * cos(pi * y) + 1.5

  kle {
    kernel   = "gaussian"
    length   = 0.2
    variance = 2
    terms    = 75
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

reduction "gmsfem" "coarse" {
  for_each = [2, 4, 6, 8, 12, 16]

  model = forward.aquifer["inversion"]
  cells = [8, 8]
  modes = each.value
}

compare "modes" {
  reference  = forward.aquifer["inversion"]
  candidates = reduction.coarse
}
