reps: 2000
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
title: 'Bai, Kao and Ng: the default estimators on the design as described (correlated)
  and as in the tables'
draws: bai_kao_ng
dgp:
  type: global_trends
grid:
  factor:
  - correlated
  - independent
  N:
  - 20
  T:
  - 240
  rho:
  - 0
  - 0.4
methods:
  lsdv:
    label: LSDV
  cup:
    label: Cup
  two_step_fm:
    label: 2sFM
  cupbc:
    label: CupBC
  cupfm:
    label: CupFM
  lsfm:
    label: LSFM
  cupbc_tables:
    type: cupbc
    label: CupBC tables
    conventions: tables
  cupfm_tables:
    type: cupfm
    label: CupFM tables
    conventions: tables
table:
  show:
  - metric: bias
    target: beta1
    scale: 100
  - metric: sd
    target: beta1
  - metric: size
    target: beta1
  rows:
  - factor
  - T
  - rho
