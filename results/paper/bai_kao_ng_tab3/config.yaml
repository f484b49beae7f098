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
  N: T
  c:
  - 5
  sigma21:
  - 0
  - 0.2
  - -0.2
  sigma31:
  - 0
  - 0.8
  - -0.8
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
  table: bai_kao_ng_tab3
title: 'Bai, Kao and Ng, Table 3: mean and s.d. of the t-statistics'
table:
  show:
  - metric: t_mean
    target: beta1
  - metric: t_sd
    target: beta1
  rows:
  - sigma21
  - N
  - T
  columns:
  - sigma31
  - method
