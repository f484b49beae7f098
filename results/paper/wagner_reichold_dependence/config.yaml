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
title: Group-mean t-tests for beta1 when the units are dependent
draws: wagner_reichold
dgp:
  type: polynomial
  beta:
  - 5
  - -3
  rho: 0.3
grid:
  T:
  - 100
  - 400
  N:
  - 10
  dependence:
  - 0
  - 0.5
  - 0.9
methods:
  standard:
    type: group_mean
  robust:
    type: group_mean
    variance: robust
table:
  show:
    metric: size
    target: beta1
  rows:
  - T
  - dependence
