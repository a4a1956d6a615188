# The transmissivity of two zones between two rivers, and the order that a surrogate needs.

prior "lognormal" "transmissivity" {
  mu    = log(200)
  sigma = 0.5
  size  = 2
  truth = [120, 300]
}

forward "finitevolume/transect" "aquifer" {
  length         = 1000
  transmissivity = x < 400 ? prior.transmissivity[0] : prior.transmissivity[1]
  recharge       = 0.002
  west           = 12
  east           = 10
}

observations "heads" {
  simulate = forward.aquifer
  at       = { x = linspace(100, 900, 9) }
  noise    = 0.05
}

reduction "lsscm" "surrogate" {
  for_each = [1, 3, 8]
  model    = forward.aquifer
  order    = each.value
}

# The plugin offers its equations, so the bundled projections reduce it too.
reduction "gmsfem" "coarse" {
  model = forward.aquifer
}

sampler "auto" "main" {
  model = reduction.surrogate[8]
}

compare "orders" {
  reference  = forward.aquifer
  candidates = [reduction.surrogate, reduction.coarse]
}
