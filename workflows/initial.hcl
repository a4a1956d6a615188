# The paper's first example: an initial head field under a hierarchical smoothness prior.
# The data are simulated with half the time step of the inversion.

variable "noise" {
  default = 0.01
}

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

  conductivity = raster("conductivity.asc")
  initial      = prior.u0
  source       = 10 * exp(-(pow(x - 0.2, 2) + pow(y - 0.4, 2)) / 0.08)
}

observations "heads" {
  simulate = forward.aquifer["truth"]
  at       = { x = linspace(0.1, 0.9, 9), y = linspace(0.1, 0.9, 9), t = linspace(0.01, 0.1, 10) }
  noise    = var.noise
}

reduction "gmsfem" "coarse" {
  model = forward.aquifer["inversion"]
  cells = [8, 8]
  modes = 8
}

# The paper's sampler.
sampler "gibbs" "paper" {
  model  = reduction.coarse
  warmup = 10000
  draws  = 20000
  thin   = 10

  update "componentwise" { unknown = prior.u0 }
  update "conjugate" { unknown = hyperprior.gamma }
}

# The same reduction, repaired until its posterior is within 0.01 nats of the full model's.
sampler "auto" "main" {
  model     = reduction.coarse
  tolerance = 0.01
}
