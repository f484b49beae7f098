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
title: 'ecm on Reichold and Jentsch''s design: null rejection rates at 5% (c: with
  an intercept)'
dgp:
  type: linear
grid:
  T:
  - 50
  - 100
  - 200
  rho:
  - 0
  - 0.3
  - 0.6
  - 0.8
  - 0.9
methods:
  fmols:
    label: FM
    trend: n
  ecm:
    trend: n
  ecm_intercept:
    type: ecm
    label: ecm, c
table:
  show:
  - metric: size
    target: beta1
  - metric: size
    target: joint
  rows:
  - T
  columns:
  - rho
  - method
