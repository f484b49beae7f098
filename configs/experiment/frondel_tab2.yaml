# @package _global_
defaults:
  - /study: frondel_estimators
title: "Frondel et al., Table 2: RMSE of the estimators of beta1"
table:
  show: {metric: rmse, target: beta1}
  rows: [T, rho]
  columns: [method]
published: {table: frondel_tab2}
