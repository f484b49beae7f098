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
draws: wagner_reichold
dgp:
  type: polynomial
  beta:
  - 5
  - -3
  - 0.3
grid:
  T:
  - 200
  N:
  - 5
  - 10
  - 25
  - 50
  rho:
  - 0.3
common:
  round_up: true
methods:
  first_unit:
    type: group_mean
    label: Unit 1
    first: 1
  pooled:
    type: pooled_fmols
    label: Pooled
  group_mean:
    type: group_mean
    label: GM
    common_bandwidth: true
    demean: true
alternatives:
  end:
  - 5.08
  - -2.996
  - 0.3002
title: 'Wagner and Reichold, Figure 2: size-corrected power of Wald tests'
figure:
  show:
    metric: power
    target: joint
