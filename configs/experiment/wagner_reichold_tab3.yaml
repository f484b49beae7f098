# @package _global_
defaults:
  - /study: wagner_reichold
title: "Wagner and Reichold, Table 3: null rejection rates of 5% Wald tests"
table:
  show: {metric: size, target: joint}
  rows: [T, rho]
  columns: [N, method]
published: {table: wagner_reichold_tab3}
