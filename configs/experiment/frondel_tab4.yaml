# @package _global_
defaults:
  - /study: frondel_tests
title: "Frondel et al., Table 4: null rejection rates of 5% Wald tests (QS)"
table:
  show: {metric: size, target: joint}
  rows: [T, rho]
  columns: [method]
published: {table: frondel_tab4}
