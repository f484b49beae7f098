reps: 10000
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
draws: bai_kao_ng
dgp:
  type: global_trends
  factor: independent
grid:
  T:
  - 20
  - 40
  - 60
  - 120
  N:
  - 20
  - 40
  - 60
  - 120
  c:
  - 5
  - 10
  sigma21:
  - 0.2
  sigma31:
  - 0.8
common:
  conventions: tables
methods:
  lsdv:
    label: LSDV
  two_step_fm:
    label: 2sFM
  cupbc:
    label: CupBC
  cupfm:
    label: CupFM
published:
  reps: 10000
  table: bai_kao_ng_tab4
title: 'Bai, Kao and Ng, Table 4: mean and s.d. of the t-statistics for different
  n and T'
table:
  show:
  - metric: t_mean
    target: beta1
  - metric: t_sd
    target: beta1
  rows:
  - N
  - T
  columns:
  - c
  - method
