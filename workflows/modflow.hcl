# A MODFLOW 6 model of a river valley, read from its own files. Heads and the river's
# gain tell the conductivity of two layers, the specific yield, the recharge and the river's bed.

prior "lognormal" "k" {
  mu    = [0, 0]
  sigma = 0.7
  truth = [1.5, 0.6]
}

prior "loguniform" "sy" {
  lower = 0.02
  upper = 0.35
  truth = 0.1
}

prior "lognormal" "recharge" {
  mu    = 0
  sigma = 0.3
  truth = 1.2
}

prior "lognormal" "bed" {
  mu    = 0
  sigma = 1
  truth = 0.5
}

forward "modflow6" "valley" {
  simulation = "valley/mfsim.nam"

  scale "npf.k" { by = prior.k[layer - 1] }
  set "sto.sy" { to = prior.sy }
  scale "rch.recharge" { by = prior.recharge }
  scale "riv.cond" { by = prior.bed }
}

observations "heads" {
  simulate = forward.valley
  at       = { x = [450, 1250, 2150], y = [750, 1350], layer = [1, 2], t = [1, 15, 50, 121] }
  noise    = 0.02
}

observations "baseflow" {
  simulate = forward.valley
  at       = { flow = "river", t = [1, 50, 121] }
  noise    = 100
}

sampler "auto" "main" {
  model = forward.valley
}
