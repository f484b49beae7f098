# @package _global_
title: "The estimators that take no powers, on the linear ones of those panels"
reps: 1000
dgp: {type: general, drift: 0.3}
alternatives: {end: [1.1], steps: 1}
power: true  # in the summary
grid:
  case:
    plain: {T: 60}
    slopes: {T: 200, slope_sd: 0.3, alternatives: {end: [1.3], steps: 1}}
    shocks: {T: 60, shocks: 1}
    trend: {T: 60, trends: 1}
    two_trends: {T: 100, trends: 2}
    trend_mean_zero: {T: 100, trends: 1, loading: 0}
    trend_N50: {N: 50, T: 100, rho: 0.8, trends: 1}
    trend_N100: {N: 100, T: 30, trends: 1, alternatives: {end: [1.3], steps: 1}}
    feedback: {T: 100, feedback: 0.5}
methods: {lsdv: {}, cup: {}, two_step_fm: {}, cupbc: {}, cupfm: {}, panel_dols: {}}
table:
  show: [{metric: size}, {metric: median_error}]
  rows: [case]
