# GMsFEM against POD and polynomial chaos, on the source problem.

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
  for_each = [4, 8, 14]

  model = forward.aquifer["inversion"]
  cells = [5, 5]
  modes = each.value
}

reduction "pod" "pod" {
  for_each = [20, 50, 100]

  model     = forward.aquifer["inversion"]
  modes     = each.value
  snapshots = 100
}

reduction "lsscm" "surrogate" {
  for_each = [8, 12, 16]

  model = forward.aquifer["inversion"]
  order = each.value
}

compare "methods" {
  reference  = forward.aquifer["inversion"]
  candidates = [reduction.coarse, reduction.pod, reduction.surrogate]
}
