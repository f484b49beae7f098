# @package _global_
title: "Power of 5% t-tests for beta1: FM-OLS and ecm, raw (rejection) and size-corrected (power)"
reps: 5000
dgp: {type: polynomial}
# A step is four standard deviations of FM-OLS in that case, above or below the null.
alternatives: {end: [6, -0.3], steps: 4}
grid:
  case:
    series_rho_0_above: {beta: [5, -0.3], spread: 0, alternatives: {end: [6, -0.3], steps: 4}}
    series_rho_0_below: {beta: [5, -0.3], spread: 0, alternatives: {end: [4, -0.3], steps: 4}}
    series_rho_0.9_above:
      {beta: [5, -0.3], spread: 0, rho: 0.9, alternatives: {end: [11, -0.3], steps: 4}}
    series_rho_0.9_below:
      {beta: [5, -0.3], spread: 0, rho: 0.9, alternatives: {end: [-1, -0.3], steps: 4}}
    panel_above: {T: 50, N: 25, rho: 0.8, alternatives: {end: [5.7, -3, 0.3], steps: 4}}
    panel_below: {T: 50, N: 25, rho: 0.8, alternatives: {end: [4.3, -3, 0.3], steps: 4}}
methods: {pooled_fmols: {label: FM}, ecm: {}}
table:
  show: [{metric: rejection, target: beta1}, {metric: power, target: beta1}]
  rows: [case]
  columns: [step, method]
  digits: 2
