# @package _global_
defaults:
  - /study: frondel_tests
title: "Frondel et al., Table 3: null rejection rates of 5% t-tests for beta1 (QS)"
table:
  show: {metric: size, target: beta1}
  rows: [T, rho]
  columns: [method]
published: {table: frondel_tab3}
