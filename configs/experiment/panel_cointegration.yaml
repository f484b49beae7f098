# @package _global_
defaults:
  - /study: panel_tests
title: "Panel cointegration tests, N = 20: rejection rates at 5%. The null holds at rho = 1."
grid: {rho: [1, 0.8], beta: [[1], [1, -0.1]], drift: [0, 0.3]}
methods:
  pedroni_table: {type: pedroni, pvalue: table, label: Pedroni table}
  pedroni: {redraws: 39, label: Pedroni}
  kao_table: {type: kao, pvalue: table, label: Kao table}
  kao: {redraws: 39, label: Kao}
  westerlund_table: {type: westerlund, pvalue: table, label: Westerlund table}
  westerlund: {redraws: 39, label: Westerlund}
table: {show: {metric: rejection, target: test}, rows: [rho, T, beta, drift, case], columns: [method]}
