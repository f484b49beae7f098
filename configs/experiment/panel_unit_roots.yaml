# @package _global_
defaults:
  - /study: panel_tests
title: "Panel unit-root tests, N = 20: rejection rates at 5%. The null holds at rho = 1."
reps: 2000
dgp: {beta: [0]}
grid: {rho: [1, 0.8]}
methods:
  ips_table: {type: ips, pvalue: table, label: IPS table}
  ips: {redraws: 39, label: IPS}
  cips_table: {type: cips, pvalue: table, label: CIPS table}
  cips: {redraws: 39, label: CIPS}
table: {show: {metric: rejection, target: test}, rows: [rho, case], columns: [T, method]}
