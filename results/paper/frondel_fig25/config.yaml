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
draws: frondel
dgp:
  type: polynomial
  beta:
  - 5
  - -0.3
  intercept: 1
  slope: 1
  effect_sd: 0
  spread: 0
grid:
  T:
  - 200
  rho:
  - 0.6
common:
  trend: ct
  kernel: bartlett
  first_residual: true
alternatives:
  end:
  - 6
  - -0.2
methods:
  ols:
    label: OLS
  ols_hac:
    type: ols
    label: HAC
    variance: hac
  dols:
    label: D
    lags: schwert
  fmols:
    label: FM
    variance: residual
  imols:
    label: IM(O)
  imols_fb_data:
    type: imols
    label: IM(Fb)
    b: auto
    bandwidth: nw_t
  imols_fb_0.1:
    type: imols
    label: b=0.1
    b: 0.1
  imols_fb_0.2:
    type: imols
    label: b=0.2
    b: 0.2
title: 'Frondel et al., Figure 25: size-corrected power of Wald tests (Bartlett, T
  = 200, rho = 0.6)'
hide:
- imols_fb_0.1
- imols_fb_0.2
figure:
  show:
    metric: power
    target: joint
