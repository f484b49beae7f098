# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner, Table 2: bias (x 10,000) of the estimators of beta2"
hide: [fmols_standard]
table:
  show: {metric: bias, target: beta2, scale: 10000}
  rows: [T, rho]
  columns: [N, method]
published: {table: dejong_wagner_tab2}
