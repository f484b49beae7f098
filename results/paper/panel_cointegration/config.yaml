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
  beta:
  - - 1
  - - 1
    - -0.1
  drift:
  - 0
  - 0.3
title: 'Panel cointegration tests, N = 20: rejection rates at 5%. The null holds at
  rho = 1.'
methods:
  pedroni_table:
    type: pedroni
    pvalue: table
    label: Pedroni table
  pedroni:
    redraws: 39
    label: Pedroni
  kao_table:
    type: kao
    pvalue: table
    label: Kao table
  kao:
    redraws: 39
    label: Kao
  westerlund_table:
    type: westerlund
    pvalue: table
    label: Westerlund table
  westerlund:
    redraws: 39
    label: Westerlund
table:
  show:
    metric: rejection
    target: test
  rows:
  - rho
  - T
  - beta
  - drift
  - case
  columns:
  - method
