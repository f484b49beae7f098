# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner, Table 6: null rejection rates of 5% t-tests for beta2"
hide: [ols]
table:
  show: {metric: size, target: beta2}
  rows: [T, rho]
  columns: [N, method]
published: {table: dejong_wagner_tab6}
