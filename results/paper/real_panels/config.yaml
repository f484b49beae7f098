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
draws: real_panels
dgp:
  type: general
  drift: 0.3
alternatives:
  end:
  - 1.1
  steps: 2
power: true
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
methods:
  pooled_ols: {}
  pooled_mols: {}
  pooled_fmols: {}
  group_mean: {}
  dispersion:
    type: group_mean
    variance: dispersion
  ecm: {}
  pmg: {}
  mg: {}
  cce_mg: {}
  cce_pooled: {}
  cs_ardl: {}
  group_ecm: {}
title: 'Panels with different slopes or common trends: size of the 5% test of beta1,
  and median error'
table:
  show:
  - metric: size
  - metric: median_error
  rows:
  - case
