# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner's 5% t-tests for beta1 when x drifts: null rejection rates"
# The steps of x have s.d. 1.12, so a drift of 0.4 is about as strong as that of log GDP a head.
grid: {T: [50, 100], N: [25], rho: [0, 0.3], drift: [0, 0.2, 0.4]}
hide: [ols]
table:
  show: {metric: size, target: beta1}
  rows: [T, rho]
  columns: [drift, method]
