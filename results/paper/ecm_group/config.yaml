reps: 4000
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
draws: real_panels
dgp:
  type: general
  drift: 0.3
alternatives:
  end:
  - 1.1
  steps: 2
power: false
grid:
  case:
    plain:
      T: 60
    slopes:
      T: 200
      slope_sd: 0.3
      alternatives:
        end:
        - 1.3
        steps: 2
    slopes_quadratic:
      T: 200
      slope_sd: 0.3
      beta:
      - 1
      - -0.1
      alternatives:
        end:
        - 1.3
        - -0.1
        steps: 2
    shocks:
      T: 60
      shocks: 1
    trend:
      T: 60
      trends: 1
    two_trends:
      T: 100
      trends: 2
    trend_mean_zero:
      T: 100
      trends: 1
      loading: 0
    both_quadratic:
      T: 100
      trends: 1
      slope_sd: 0.3
      beta:
      - 1
      - -0.1
      alternatives:
        end:
        - 1.6
        - -0.1
        steps: 2
    both_N10:
      N: 10
      T: 50
      rho: 0.8
      trends: 1
      slope_sd: 0.3
      beta:
      - 1
      - -0.1
      alternatives:
        end:
        - 3
        - -0.1
        steps: 2
    trend_N50:
      N: 50
      T: 100
      rho: 0.8
      trends: 1
    trend_N100:
      N: 100
      T: 30
      trends: 1
      alternatives:
        end:
        - 1.3
        steps: 2
    feedback:
      T: 100
      feedback: 0.5
    unbalanced:
      T: 100
      trends: 1
      slope_sd: 0.3
      ragged: 0.5
    N5:
      N: 5
      T: 100
      trends: 1
      slope_sd: 0.3
    ma:
      T: 100
      rho: 0.8
      ma: -0.4
    break:
      T: 100
      shocks: 1
      break_sd: 3
    no_cointegration:
      T: 100
      rho: 1
methods:
  pooled_ols: null
  pooled_mols: null
  pooled_fmols: null
  group_mean: null
  dispersion: null
  ecm: null
  pmg: null
  mg: null
  cce_mg: null
  cce_pooled: null
  cs_ardl: null
  group_ecm: {}
title: 'group_ecm: size of the 5% tests, and coverage of the 95% interval'
table:
  show:
  - metric: size
  - metric: size
    target: joint
  - metric: coverage
  rows:
  - case
  columns:
  - target
  - metric
