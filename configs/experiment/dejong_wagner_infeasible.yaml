# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner: t-tests for beta1 with estimated and with true long-run covariances"
grid: {N: [10, 100]}
methods:
  mols_true: {type: pooled_mols, label: M-OLS true, infeasible: true}
  fmols_true: {type: pooled_fmols, label: FM true, variance: sandwich, infeasible: true}
  fmols_standard_true: {type: pooled_fmols, label: FM-std true, infeasible: true}
hide: [ols]
table:
  show: {metric: size, target: beta1}
  rows: [N, T, rho]
