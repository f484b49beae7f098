# @package _global_
defaults:
  - /study: panel_tests
title: "The CD test, N = 20: rejection rates at 5%. The null holds in the cases without a factor."
dgp: {rho: 0.6}
grid: {beta: [[1], [1, -0.1]], drift: [0, 0.3]}
methods:
  cd: {label: table}
  cd_bootstrap: {type: cd, pvalue: bootstrap, redraws: 39, label: bootstrap}
table: {show: {metric: rejection, target: test}, rows: [beta, drift, case], columns: [T, method]}
