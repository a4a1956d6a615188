# The source's KL divergence and L2 error against the number of multiscale modes,
# alone and under a polynomial of order 10.

locals {
  modes = [2, 4, 6, 10, 14, 22]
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
  for_each = local.modes

  model = forward.aquifer["inversion"]
  cells = [5, 5]
  modes = each.value
}

reduction "lsscm" "surrogate" {
  for_each = local.modes

  model = reduction.coarse[each.value]
  order = 10
}

compare "alone" {
  reference  = forward.aquifer["inversion"]
  candidates = reduction.coarse
}

compare "order10" {
  reference  = forward.aquifer["inversion"]
  candidates = reduction.surrogate
}
