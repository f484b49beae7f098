# @package _global_
draws: wagner_reichold
reps: 5000
dgp: {type: polynomial, beta: [5, -3, 0.3]}
grid:
  T: [50, 100, 200]
  N: [5, 10, 25, 50]
  rho: [0, 0.3, 0.6, 0.8]
common: {round_up: true}
methods:
  first_unit: {type: group_mean, label: Unit 1, first: 1}
  pooled: {type: pooled_fmols, label: Pooled}
  group_mean: {type: group_mean, label: GM, common_bandwidth: true, demean: true}
alternatives: {end: [5.08, -2.996, 0.3002]}
