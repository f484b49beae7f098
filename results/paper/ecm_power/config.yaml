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
title: 'Power of 5% t-tests for beta1: FM-OLS and ecm, raw (rejection) and size-corrected
  (power)'
dgp:
  type: polynomial
alternatives:
  end:
  - 6
  - -0.3
  steps: 4
grid:
  case:
    series_rho_0_above:
      beta:
      - 5
      - -0.3
      spread: 0
      alternatives:
        end:
        - 6
        - -0.3
        steps: 4
    series_rho_0_below:
      beta:
      - 5
      - -0.3
      spread: 0
      alternatives:
        end:
        - 4
        - -0.3
        steps: 4
    series_rho_0.9_above:
      beta:
      - 5
      - -0.3
      spread: 0
      rho: 0.9
      alternatives:
        end:
        - 11
        - -0.3
        steps: 4
    series_rho_0.9_below:
      beta:
      - 5
      - -0.3
      spread: 0
      rho: 0.9
      alternatives:
        end:
        - -1
        - -0.3
        steps: 4
    panel_above:
      T: 50
      N: 25
      rho: 0.8
      alternatives:
        end:
        - 5.7
        - -3
        - 0.3
        steps: 4
    panel_below:
      T: 50
      N: 25
      rho: 0.8
      alternatives:
        end:
        - 4.3
        - -3
        - 0.3
        steps: 4
methods:
  pooled_fmols:
    label: FM
  ecm: {}
table:
  show:
  - metric: rejection
    target: beta1
  - metric: power
    target: beta1
  rows:
  - case
  columns:
  - step
  - method
  digits: 2
