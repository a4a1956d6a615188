# Steady tomography with a conductivity in every cell: four pumping tests, each read at 25 places.

variable "cells" {
  description = "The cells along each side."
  default     = 64
}

variable "field" {
  description = "The seed of the true field."
  default     = 1
}

variable "draws" {
  description = "The draws of each of the exact sampler's two chains."
  default     = 150
}

locals {
  edges = linspace(0, 100, var.cells + 1)
  pumps = { southwest = [30, 30], southeast = [70, 30], northwest = [30, 70], northeast = [70, 70] }
}

prior "matern" "log_k" {
  cells      = { x = local.edges, y = local.edges }
  mean       = log(10)
  sd         = 1
  length     = 20
  truth_seed = var.field
}

forward "darcy" "aquifer" {
  grid {
    x = local.edges
    y = local.edges
  }

  conductivity = exp(prior.log_k)

  boundary "west" { head = 0 }
  boundary "east" { head = 0 }

  test "pump" {
    for_each = local.pumps

    well "pump" {
      at   = each.value
      rate = -20
    }
  }
}

observations "heads" {
  for_each = local.pumps

  simulate = forward.aquifer
  test     = "pump[${each.key}]"
  at       = { x = linspace(20, 80, 5), y = linspace(20, 80, 5) }
  noise    = 0.05
}

sampler "auto" "exact" {
  model            = forward.aquifer
  chains           = 2
  draws            = var.draws
  predictive_draws = 0
}

sampler "laplace" "laplace" {
  model = forward.aquifer
}
