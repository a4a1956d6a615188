# Three zones of an aquifer, and how many solutions a basis for them needs.

prior "lognormal" "k" {
  mu    = 0
  sigma = 0.7
  size  = 3
  truth = [0.5, 2, 1.2]
}

forward "darcy" "aquifer" {
  grid {
    x = linspace(0, 1, 41)
    y = linspace(0, 1, 41)
  }

  conductivity = prior.k[x < 0.4 ? 0 : y < 0.5 ? 1 : 2]
  source       = 5

  boundary "west" { head = 1 }
  boundary "east" { head = 0 }
}

observations "heads" {
  simulate = forward.aquifer
  at       = { x = linspace(0.2, 0.8, 4), y = linspace(0.2, 0.8, 3) }
  noise    = 0.01
}

reduction "basis/solutions" "span" {
  for_each = [2, 12]

  model = forward.aquifer
  draws = each.value
}

sampler "auto" "main" {
  model = reduction.span[12]
}

compare "draws" {
  reference  = forward.aquifer
  candidates = reduction.span
}
