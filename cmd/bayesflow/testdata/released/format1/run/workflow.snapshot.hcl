variable "draws" {
  default = 20
}

hyperprior "gamma" "gamma" {
  shape = 3
  rate  = 3
}

prior "gaussian" "recharge" {
  nodes     = { x = [0, 1], y = [0, 1] }
  mean      = 2
  precision = hyperprior.gamma

  kle {
    kernel = "exponential"
    length = [1, 2]
    terms  = 2
  }
}

prior "loguniform" "k" {
  lower = 0.5
  upper = 2
}

forward "darcy" "aquifer" {
  grid {
    x = linspace(0, 1, 9)
    y = linspace(0, 1, 9)
  }

  conductivity = prior.k
  source       = prior.recharge

  boundary "west" { head = 0.2 }
  boundary "east" { head = 0 }
}

observations "heads" {
  file  = "heads.csv"
  noise = 0.05
}

forward "formula" "parabola" {
  value = 0.2 * (1 - x) + prior.recharge * x * (1 - x) / 2 / prior.k
}

reduction "lsscm" "surrogate" {
  model = forward.aquifer
  order = 3
}

sampler "auto" "auto" {
  model     = reduction.surrogate
  chains    = 1
  draws     = var.draws
  tolerance = 1
}

sampler "metropolis" "metropolis" {
  model  = forward.parabola
  chains = 1
  warmup = 100
  draws  = var.draws
}

sampler "gibbs" "gibbs" {
  model  = forward.parabola
  chains = 1
  warmup = 100
  draws  = var.draws
}

sampler "nuts" "nuts" {
  model  = forward.parabola
  chains = 1
  warmup = 50
  draws  = var.draws
}

sampler "pcn" "pcn" {
  model  = forward.parabola
  chains = 1
  warmup = 100
  draws  = var.draws
}

sampler "smc" "smc" {
  model     = forward.parabola
  chains    = 1
  particles = 100
  draws     = var.draws
}

sampler "delayed_acceptance" "delayed" {
  model  = forward.aquifer
  screen = reduction.surrogate
  chains = 1
  warmup = 50
  draws  = var.draws
}
