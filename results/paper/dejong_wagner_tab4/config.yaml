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
draws: dejong_wagner
dgp:
  type: polynomial
  beta:
  - 5
  - -3
  - 0.3
  slope: 1
grid:
  T:
  - 50
  - 100
  - 200
  N:
  - 10
  - 25
  - 50
  - 100
  rho:
  - 0
  - 0.3
  - 0.6
  - 0.8
common:
  effects: two_way
  round_up: true
methods:
  ols:
    type: pooled_ols
    label: OLS
  mols:
    type: pooled_mols
    label: M-OLS
  fmols:
    type: pooled_fmols
    label: FM
    variance: sandwich
  fmols_standard:
    type: pooled_fmols
    label: FM-std
alternatives:
  end:
  - 5.08
  - -2.996
  - 0.3002
title: 'de Jong and Wagner, Table 4: RMSE (x 10,000) of the estimators of beta2'
hide:
- fmols_standard
table:
  show:
    metric: rmse
    target: beta2
    scale: 10000
  rows:
  - T
  - rho
  columns:
  - N
  - method
published:
  table: dejong_wagner_tab4
