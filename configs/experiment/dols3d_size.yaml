# @package _global_
title: "DOLS in three dimensions: bias (x 100), RMSE (x 100) and size of the 5% t-test"
reps: 1000
dgp: {type: three_way, rho: 0.3}
grid:
  T: [50, 200]
  N: [4, 10]
  M: [4, 10]
  endogeneity: [0, 0.5]
methods:
  static: {type: panel_dols, fit: static}
  sequential: {type: panel_dols, fit: sequential}
  joint: {type: panel_dols}
table:
  show:
    - {metric: bias, target: beta1, scale: 100}
    - {metric: rmse, target: beta1, scale: 100}
    - {metric: size, target: beta1}
  rows: [T, N, M]
  columns: [endogeneity, method]
