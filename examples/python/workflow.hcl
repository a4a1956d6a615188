# The rate at which a spring's discharge recedes.

prior "lognormal" "rate" {
  mu    = log(0.05)
  sigma = 1
  truth = 0.08
}

forward "formula" "recession" {
  value = 40 * exp(-prior.rate * t)
}

observations "discharge" {
  simulate = forward.recession
  at       = { t = linspace(1, 30, 15) }
  noise    = 1
}

reduction "lsscm" "surrogate" {
  model = forward.recession
  order = 12
}

sampler "python/walk" "main" {
  model     = reduction.surrogate
  tolerance = 0.05
}
