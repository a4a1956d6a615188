# Steady drawdown around a well (Thiem), from a program coupled through PEST files.

prior "uniform" "transmissivity" {
  lower = 100
  upper = 1000
}

prior "uniform" "radius" {
  lower = 200
  upper = 2000
}

forward "command" "thiem" {
  command    = ["awk", "-f", "thiem.awk", "thiem.in"]
  folder     = "model"
  parameters = { trans = prior.transmissivity, radius = prior.radius }
  parallel   = 2

  template {
    file  = "thiem.tpl"
    input = "thiem.in"
  }

  instruction {
    file   = "thiem.ins"
    output = "thiem.out"
  }
}

observations "drawdowns" {
  file  = "drawdowns.csv"
  noise = 0.03
}

reduction "lsscm" "surrogate" {
  model = forward.thiem
  order = 4
}

sampler "auto" "main" {
  model     = reduction.surrogate
  tolerance = 0.05
}
