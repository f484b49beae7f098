# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner, Table 3: RMSE of the estimators of beta1"
hide: [fmols_standard]
table:
  show: {metric: rmse, target: beta1}
  rows: [T, rho]
  columns: [N, method]
published: {table: dejong_wagner_tab3}
