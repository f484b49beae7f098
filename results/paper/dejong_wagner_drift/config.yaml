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
  N:
  - 25
  rho:
  - 0
  - 0.3
  drift:
  - 0
  - 0.2
  - 0.4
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
title: 'de Jong and Wagner''s 5% t-tests for beta1 when x drifts: null rejection rates'
hide:
- ols
table:
  show:
    metric: size
    target: beta1
  rows:
  - T
  - rho
  columns:
  - drift
  - method
