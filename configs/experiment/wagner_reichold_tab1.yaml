# @package _global_
defaults:
  - /study: wagner_reichold
title: "Wagner and Reichold, Table 1: bias (x 1,000) and RMSE (x 10) of the estimators of beta2"
table:
  show:
    - {metric: bias, target: beta2, scale: 1000}
    - {metric: rmse, target: beta2, scale: 10}
  rows: [T, rho]
  columns: [N, method]
published: {table: wagner_reichold_tab1}
