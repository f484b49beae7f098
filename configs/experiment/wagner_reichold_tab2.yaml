# @package _global_
defaults:
  - /study: wagner_reichold
title: "Wagner and Reichold, Table 2: null rejection rates of 5% t-tests for beta2"
table:
  show: {metric: size, target: beta2}
  rows: [T, rho]
  columns: [N, method]
published: {table: wagner_reichold_tab2}
