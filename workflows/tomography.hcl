# Hydraulic tomography: a log-conductivity field from four steady pumping tests.
# The true field is drawn from the prior, so about 90% of it should lie in the 90% band.

variable "cells" {
  description = "The cells along each side."
  default     = 64
}

variable "terms" {
  description = "The terms of the field's expansion."
  default     = 200
}

variable "field" {
  description = "The seed of the true field."
  default     = 1
}

locals {
  edges = linspace(0, 100, var.cells + 1)
  pumps = { southwest = [30, 30], southeast = [70, 30], northwest = [30, 70], northeast = [70, 70] }
}

prior "gaussian" "log_k" {
  cells      = { x = local.edges, y = local.edges }
  mean       = log(10)
  truth_seed = var.field

  kle {
    kernel = "matern"
    nu     = 1.5
    length = 20
    terms  = var.terms
  }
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
  at       = { x = linspace(20, 80, 4), y = linspace(20, 80, 4) }
  noise    = 0.05
}

sampler "nuts" "main" {
  model = forward.aquifer
  ess   = 400
}

predict "head" {
  sampler = sampler.main
  test    = "pump[southwest]"
  map     = { x = linspace(0, 100, 41), y = linspace(0, 100, 41) }
}
