# Run with: cprsim experiment=my_study
title: "my_study: instruments against FM-OLS under heavy tails"
reps: 1000

dgp:
  type: my_study.HeavyTails  # module.Class, or polynomial, global_trends or three_way
  df: 5

grid:  # any field of the process can be an axis
  T: [50, 100, 200]
  endogeneity: [0, 0.4, 0.8]

methods:
  ols: {type: ols}
  fmols: {type: fmols}
  lagged_iv: {type: my_study.LaggedIV, lag: 1}

table:
  show:
    - {metric: bias, target: beta1, scale: 100}
    - {metric: rmse, target: beta1, scale: 100}
    - {metric: size, target: beta1}
  rows: [T, endogeneity]
  columns: [method]

figure:
  show: {metric: size, target: beta1}
  x: endogeneity
