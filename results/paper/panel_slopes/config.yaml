reps: 1000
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
dgp:
  type: general
  N: 20
  rho: 0.6
grid:
  T:
  - 50
  - 100
  case:
    plain: {}
    factor:
      shocks: 1
    break:
      break_sd: 3
    factor_break:
      shocks: 1
      break_sd: 3
    ar:
      ar: 0.4
    ma:
      ma: -0.4
  slope_sd:
  - 0
  - 0.3
  beta:
  - - 1
  - - 1
    - -0.1
  drift:
  - 0
  - 0.3
title: 'The test of common slopes, N = 20: rejection rates at 5%. The null holds at
  slope_sd = 0.'
methods:
  slopes_table:
    type: slopes
    pvalue: table
    label: table
  slopes:
    redraws: 39
    label: bootstrap
table:
  show:
    metric: rejection
    target: test
  rows:
  - slope_sd
  - beta
  - drift
  - case
  columns:
  - T
  - method
