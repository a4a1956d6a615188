# More coefficients than a new run would give to nuts, and a screened chain.

variable "draws" {
  default = 20
}

prior "normal" "log_k" {
  cells = { x = linspace(0, 1, 53) }
  mean  = 0
  sd    = 0.1
}

prior "lognormal" "k" {
  mu    = 0
  sigma = 0.2
}

forward "formula" "cells" { value = 0.2 * (1 - x) * exp(prior.log_k) + x * (1 - x) }
forward "formula" "uniform" { value = 0.2 * (1 - x) / prior.k + x * (1 - x) }

reduction "lsscm" "screen" {
  model = forward.uniform
  order = 1
}

observations "heads" {
  file  = "heads.csv"
  noise = 0.02
}

sampler "auto" "field" {
  model  = forward.cells
  chains = 1
  warmup = 50
  draws  = var.draws
}

sampler "delayed_acceptance" "screened" {
  model  = forward.uniform
  screen = reduction.screen
  chains = 1
  warmup = 50
  draws  = var.draws
}
