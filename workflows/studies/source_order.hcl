# The source's KL divergence and L2 error against the polynomial order, at 14 multiscale modes.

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

  conductivity = raster("../conductivity.asc")

  well "leak" {
    at    = prior.location
    rate  = 5
    width = 0.1
  }
}

observations "heads" {
  simulate = forward.aquifer["truth"]
  at       = { x = linspace(1 / 7, 6 / 7, 6), y = linspace(1 / 7, 6 / 7, 6), t = [0.04, 0.08] }
  noise    = 0.05
}

reduction "gmsfem" "coarse" {
  model = forward.aquifer["inversion"]
  cells = [5, 5]
  modes = 14
}

reduction "lsscm" "surrogate" {
  for_each = [4, 6, 8, 10, 14, 18]

  model = reduction.coarse
  order = each.value
}

compare "order" {
  reference  = forward.aquifer["inversion"]
  candidates = reduction.surrogate
}
