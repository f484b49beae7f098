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
title: 'Phillips-Perron tests: rejection rates at 5%, and size-corrected power'
dgp:
  type: polynomial
  beta:
  - 0
  slope: 1
  spread: 0
  rho2: 0
grid:
  T:
  - 100
  - 200
  ma:
  - -0.5
  - 0
  - 0.5
  rho1:
  - 1
  - 0.9
  - 0.8
null_cell:
  rho1: 1
common:
  trend: ct
methods:
  pp:
    label: PP
  pp_fixed_b:
    label: PP(fb) b=0.1
    b: 0.1
  pp_fixed_b_two_step:
    type: pp_fixed_b
    label: two-step
    b: 0.1
    steps: 2
table:
  rows:
  - T
  - ma
  - rho1
