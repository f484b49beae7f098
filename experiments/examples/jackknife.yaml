# Your own estimator in a paper's study: cprsim experiment=experiments/examples/jackknife.yaml
defaults:
  - /study: wagner_reichold
title: "A half-panel jackknife on the design of Wagner and Reichold"
reps: 500
grid: {T: [100], N: [10], rho: [0.3, 0.6]}
methods:
  first_unit: null
  jackknife: {type: jackknife.HalfPanelJackknife, label: Jackknife}
table:
  show:
    - {metric: bias, target: beta1, scale: 100}
    - {metric: rmse, target: beta1, scale: 100}
    - {metric: size, target: beta1}
  rows: [rho]
figure:
  show: {metric: power, target: beta1}
