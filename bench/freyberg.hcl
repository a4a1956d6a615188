# The transient Freyberg model with a conductivity in each cell of its three layers, from 13 wells read monthly.

variable "simulation" {
  description = "The path of the model's mfsim.nam."
}

locals {
  cells = { x = linspace(0, 5000, 21), y = linspace(0, 10000, 41) }
  wells = {
    a = [3, 16], b = [3, 10], c = [4, 9], d = [10, 2], e = [14, 11], f = [16, 17], g = [22, 11]
    h = [23, 16], i = [25, 5], j = [27, 7], k = [30, 16], l = [34, 8], m = [35, 11]
  }
}

prior "matern" "upper" {
  cells      = local.cells
  sd         = 0.7
  length     = 1500
  truth_seed = 1
}

prior "matern" "middle" {
  cells      = local.cells
  sd         = 0.7
  length     = 1500
  truth_seed = 2
}

prior "matern" "lower" {
  cells      = local.cells
  sd         = 0.7
  length     = 1500
  truth_seed = 3
}

forward "modflow6" "site" {
  simulation = var.simulation

  scale "npf.k" { by = exp(layer == 1 ? prior.upper : layer == 2 ? prior.middle : prior.lower) }
}

observations "heads" {
  for_each = local.wells

  simulate = forward.site
  at       = { x = [250 * each.value[1] - 125], y = [10125 - 250 * each.value[0]], layer = [3], t = linspace(1, 731, 25) }
  noise    = 0.1
}

sampler "laplace" "laplace" {
  model = forward.site
}
