# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner, Table 5: null rejection rates of 5% t-tests for beta1"
hide: [ols]
table:
  show: {metric: size, target: beta1}
  rows: [T, rho]
  columns: [N, method]
published: {table: dejong_wagner_tab5}
