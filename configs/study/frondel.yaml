# @package _global_
# The design of Frondel et al. The other frondel_ studies add the methods.
draws: frondel
reps: 5000
dgp: {type: polynomial, beta: [5, -0.3], intercept: 1, slope: 1, effect_sd: 0, spread: 0}
grid:
  T: [100, 200, 500, 1000]
  rho: [0, 0.3, 0.6, 0.9]
common: {trend: ct}
alternatives: {end: [6, -0.2]}
