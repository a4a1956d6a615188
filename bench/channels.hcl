# Four wells pump for 20 steps among channels of contrast 10,000. The study "multiscale" fills in
# local.factor, and appends its prior and a route.

variable "cells" {
  default = 512
}

forward "darcy" "site" {
  grid {
    x = linspace(0, 1, var.cells + 1)
    y = linspace(0, 1, var.cells + 1)
  }
  time { step = 0.002 }

  conductivity = local.factor * (sin(31 * y + 2.5 * sin(7 * x)) > 0.9 && sin(9 * x + 5 * y) > -0.6 && x > 0.08 && x < 0.92 ? 1e4 : 1)

  boundary "west" { head = 0 }
  boundary "east" { head = 0 }

  well "pump" {
    for_each = { a = [0.25, 0.33], b = [0.72, 0.14], c = [0.35, 0.78], d = [0.78, 0.58] }

    at    = each.value
    rate  = -5
    width = 0.02
  }
}

observations "heads" {
  simulate = forward.site
  at       = { x = linspace(0.1, 0.9, 6), y = linspace(0.1, 0.9, 6), t = [0.01, 0.02, 0.04] }
  noise    = 0.01
}
