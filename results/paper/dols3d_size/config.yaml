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
title: 'DOLS in three dimensions: bias (x 100), RMSE (x 100) and size of the 5% t-test'
dgp:
  type: three_way
  rho: 0.3
grid:
  T:
  - 50
  - 200
  N:
  - 4
  - 10
  M:
  - 4
  - 10
  endogeneity:
  - 0
  - 0.5
methods:
  static:
    type: panel_dols
    fit: static
  sequential:
    type: panel_dols
    fit: sequential
  joint:
    type: panel_dols
table:
  show:
  - metric: bias
    target: beta1
    scale: 100
  - metric: rmse
    target: beta1
    scale: 100
  - metric: size
    target: beta1
  rows:
  - T
  - N
  - M
  columns:
  - endogeneity
  - method
