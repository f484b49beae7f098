reps: 2000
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
  beta:
  - 0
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
  rho:
  - 1
  - 0.8
title: 'Panel unit-root tests, N = 20: rejection rates at 5%. The null holds at rho
  = 1.'
methods:
  ips_table:
    type: ips
    pvalue: table
    label: IPS table
  ips:
    redraws: 39
    label: IPS
  cips_table:
    type: cips
    pvalue: table
    label: CIPS table
  cips:
    redraws: 39
    label: CIPS
table:
  show:
    metric: rejection
    target: test
  rows:
  - rho
  - case
  columns:
  - T
  - method
