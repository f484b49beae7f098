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
title: 'ecm under departures from the papers'' design, T = 100: null rejection rates
  at 5%'
dgp:
  type: polynomial
  T: 100
  beta:
  - 5
  - -3
  rho: 0.8
grid:
  case:
    none: {}
    drift:
      drift: 0.4
    ma_positive:
      ma: 0.5
    ma_negative:
      ma: -0.4
    feedback:
      feedback: 0.5
    variance_up:
      break_sd: 3
    variance_down:
      break_sd: 0.33
    dependence:
      dependence: 0.6
    inertia:
      inertia: 0.6
    unbalanced:
      ragged: 0.5
    rho_0.9:
      rho: 0.9
    rho_0.95:
      rho: 0.95
      spread: 0
    rho_1:
      rho: 1
      spread: 0
  N:
  - 1
  - 25
methods:
  group_mean:
    label: FM
  ecm: {}
table:
  show:
  - metric: size
    target: beta1
  - metric: size
    target: beta2
  - metric: size
    target: joint
  rows:
  - case
  columns:
  - N
  - method
