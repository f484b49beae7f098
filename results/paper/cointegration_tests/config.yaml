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
title: 'CT and PU tests for a quadratic relation: rejection rates at 5%, and size-corrected
  power'
dgp:
  type: polynomial
  intercept: 1
  slope: 1
  effect_sd: 0
  spread: 0
  rho2: 0.3
grid:
  beta:
  - - 5
    - 0
  - - 5
    - -0.3
  T:
  - 100
  - 500
  rho1:
  - 0
  - 0.6
  - 0.9
  - 1
common:
  trend: ct
methods:
  ct:
    label: CT
    null_cell:
      rho1: 0
  ct_short:
    type: ct
    label: CT(NWT)
    bandwidth: nw_t
    null_cell:
      rho1: 0
  pu:
    label: PU
    null_cell:
      rho1: 1
      beta:
      - 5
      - 0
table:
  rows:
  - T
  - rho1
  columns:
  - beta
  - method
