# Transmissivity and storage from a pumping test, by the Cooper-Jacob formula.

plugin "slice" { version = "1" }

prior "loguniform" "transmissivity" {
  lower = 10
  upper = 2000
  truth = 250
}

prior "loguniform" "storage" {
  lower = 1e-5
  upper = 1e-2
  truth = 2e-4
}

forward "formula" "drawdown" {
  value = 800 / (4 * pi * prior.transmissivity) * log(2.25 * prior.transmissivity * t / (x * x * prior.storage))
}

observations "drawdowns" {
  simulate = forward.drawdown
  at       = { x = [30, 90], t = geomspace(0.02, 1, 10) }
  noise    = 0.03
}

reduction "lsscm" "surrogate" {
  model = forward.drawdown
  order = 10
}

sampler "slice/stepping" "main" {
  model = reduction.surrogate
}
