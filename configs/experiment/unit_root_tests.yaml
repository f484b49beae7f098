# @package _global_
title: "Phillips-Perron tests: rejection rates at 5%, and size-corrected power"
reps: 5000
# With beta = 0, y is ARMA(1, 1) around a trend, and has a unit root at rho1 = 1.
dgp: {type: polynomial, beta: [0], slope: 1, spread: 0, rho2: 0}
grid:
  T: [100, 200]
  ma: [-0.5, 0, 0.5]
  rho1: [1, 0.9, 0.8]
null_cell: {rho1: 1}
common: {trend: ct}
methods:
  pp: {label: PP}
  pp_fixed_b: {label: PP(fb) b=0.1, b: 0.1}
  pp_fixed_b_two_step: {type: pp_fixed_b, label: two-step, b: 0.1, steps: 2}
table:
  rows: [T, ma, rho1]
