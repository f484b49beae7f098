# @package _global_
defaults:
  - /study: panel_tests
title: "The test of common slopes, N = 20: rejection rates at 5%. The null holds at slope_sd = 0."
dgp: {rho: 0.6}
grid: {slope_sd: [0, 0.3], beta: [[1], [1, -0.1]], drift: [0, 0.3]}
methods:
  slopes_table: {type: slopes, pvalue: table, label: table}
  slopes: {redraws: 39, label: bootstrap}
table: {show: {metric: rejection, target: test}, rows: [slope_sd, beta, drift, case], columns: [T, method]}
