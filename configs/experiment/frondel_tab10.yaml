# @package _global_
defaults:
  - /study: frondel_estimators
title: "Frondel et al., Table 10: bias (x 1,000) and RMSE of the estimators of beta2"
table:
  show:
    - {metric: bias, target: beta2, scale: 1000}
    - {metric: rmse, target: beta2}
  rows: [T, rho]
  columns: [method]
published: {table: frondel_tab10}
