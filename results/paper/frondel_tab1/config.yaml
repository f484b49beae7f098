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
methods:
  ols:
    label: OLS
  dols:
    label: D
    lags: schwert
  fmols_andrews:
    type: fmols
    label: FM(And)
  fmols_nw:
    type: fmols
    label: FM(NW)
    bandwidth: newey_west
  fmols_nwt:
    type: fmols
    label: FM(NWT)
    bandwidth: nw_t
  imols:
    label: IM
title: 'Frondel et al., Table 1: bias of the estimators of beta1'
table:
  show:
    metric: bias
    target: beta1
  rows:
  - T
  - rho
  columns:
  - method
published:
  table: frondel_tab1
