# @package _global_
defaults:
  - /study: real_panels
title: "group_ecm: size of the 5% tests, and coverage of the 95% interval"
reps: 4000
power: false
grid:
  case:
    unbalanced: {T: 100, trends: 1, slope_sd: 0.3, ragged: 0.5}
    N5: {N: 5, T: 100, trends: 1, slope_sd: 0.3}
    ma: {T: 100, rho: 0.8, ma: -0.4}
    break: {T: 100, shocks: 1, break_sd: 3}
    no_cointegration: {T: 100, rho: 1}
methods:
  {pooled_ols: null, pooled_mols: null, pooled_fmols: null, group_mean: null, dispersion: null,
   ecm: null, pmg: null, mg: null, cce_mg: null, cce_pooled: null, cs_ardl: null}
table:
  show: [{metric: size}, {metric: size, target: joint}, {metric: coverage}]
  rows: [case]
  columns: [target, metric]
