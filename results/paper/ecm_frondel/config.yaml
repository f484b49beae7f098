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
  - 0
  - 0.3
  - 0.6
  - 0.9
common:
  trend: ct
alternatives:
  end:
  - 6
  - -0.2
title: 'ecm on Frondel et al.''s design, beside their best test: null rejection rates
  at 5%'
methods:
  imols_fb:
    type: imols
    label: IM(Fb), b=1
    b: 1
    kernel: qs
    first_residual: true
  ecm: {}
table:
  show:
  - metric: size
    target: beta1
  - metric: size
    target: beta2
  - metric: size
    target: joint
  rows:
  - T
  columns:
  - rho
  - method
