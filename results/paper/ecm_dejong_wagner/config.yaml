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
  ols: null
  mols: null
  fmols: null
  fmols_standard:
    type: pooled_fmols
    label: FM-std
  ecm: {}
alternatives:
  end:
  - 5.08
  - -2.996
  - 0.3002
title: 'ecm on de Jong and Wagner''s design, beside their best test: null rejection
  rates at 5%'
table:
  show:
  - metric: size
    target: beta1
  - metric: size
    target: beta2
  - metric: size
    target: beta3
  - metric: size
    target: joint
  rows:
  - T
  - rho
  columns:
  - N
  - method
figure:
  show:
    metric: size
    target: beta1
  x: rho
