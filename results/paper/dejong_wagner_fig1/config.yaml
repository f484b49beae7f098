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
  - 100
  N:
  - 10
  - 25
  - 50
  - 100
  rho:
  - 0.6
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
title: 'de Jong and Wagner, Figure 1: size-corrected power of t-tests for beta1'
hide:
- ols
figure:
  show:
    metric: power
    target: beta1
