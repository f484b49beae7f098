# Your own process with the built-in estimators: cprsim experiment=experiments/examples/garch_errors.yaml
title: "FM-OLS, D-OLS and IM-OLS under GARCH errors: size of the 5% t-test for beta2"
reps: 500
dgp: {type: garch_errors.GarchErrors}
grid:
  T: [100, 200]
  persistence: [0, 0.6, 0.95]
  rho: [0, 0.5]
  endogeneity: [0, 0.6]
methods:
  fmols: {label: FM-OLS}
  dols: {label: D-OLS, lags: 2}
  imols: {label: IM-OLS}
table:
  show: {metric: size, target: beta2}
  rows: [T, persistence, rho]
  columns: [endogeneity, method]
figure:
  kind: nested_loop
  show: {metric: size, target: beta2}
