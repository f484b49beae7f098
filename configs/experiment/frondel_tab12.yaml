# @package _global_
defaults:
  - /study: frondel_tests
title: "Frondel et al., Table 12: null rejection rates of 5% t-tests for beta3 (cubic, QS)"
dgp: {beta: [-50, 10, -0.4]}
alternatives: null
table:
  show: {metric: size, target: beta3}
  rows: [T, rho]
  columns: [method]
published: {table: frondel_tab12}
