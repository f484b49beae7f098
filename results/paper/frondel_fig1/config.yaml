reps: 5000
precision: null
max_reps: 100000
seed: 0
level: 0.05
out: results/paper
tag: null
n_jobs: null
shard: null
backend:
  name: auto
draws: frondel
dgp:
  type: polynomial
  beta:
  - 5
  - -0.3
  intercept: 1
  slope: 1
  effect_sd: 0
  spread: 0
grid:
  T:
  - 100
  - 200
  - 500
  - 1000
  rho:
  - 0.3
common:
  trend: ct
  first_residual: true
  kernel: bartlett
alternatives:
  end:
  - 6
  - -0.2
methods:
  imols_fb:
    type: imols
    label: IM(Fb)
    sweep:
      b:
        start: 0.02
        stop: 1
        count: 50
title: 'Frondel et al., Figure 1: null rejection rates of fixed-b t-tests for beta1
  (Bartlett, rho = 0.3)'
figure:
  show:
    metric: size
    target: beta1
  x: b
  lines: T
