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
  rho:
  - 0.6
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
      - 0.02
      - 0.06
      - 0.1
      - 0.2
      - 0.3
      - 0.5
      - 1
title: 'Frondel et al., Figure 17: size-corrected power of fixed-b t-tests for beta2
  (Bartlett, T = 100, rho = 0.6)'
figure:
  show:
    metric: power
    target: beta2
  lines: b
