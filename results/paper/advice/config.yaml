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
title: How often diagnose advises each estimator, and the size of the advised 5% test
  of beta1
dgp:
  type: general
  T: 100
  drift: 0.3
grid:
  case:
    plain: {}
    quadratic:
      beta:
      - 1
      - -0.1
    shocks:
      shocks: 1
    feedback:
      feedback: 0.5
    slopes:
      slope_sd: 0.3
    slopes_quadratic:
      slope_sd: 0.3
      beta:
      - 1
      - -0.1
    trend:
      trends: 1
    two_trends:
      trends: 2
    trend_mean_zero:
      trends: 1
      loading: 0
    both_quadratic:
      trends: 1
      slope_sd: 0.3
      beta:
      - 1
      - -0.1
    no_cointegration:
      rho: 1
    none_quadratic:
      rho: 1
      beta:
      - 1
      - -0.1
    none_shocks:
      rho: 1
      shocks: 1
methods:
  advised:
    type: advice.Advised
table:
  show:
  - metric: mean
    target: none
  - metric: mean
    target: ecm
  - metric: mean
    target: group_ecm
  - metric: size
    target: beta1
  rows:
  - case
  columns:
  - target
  - metric
