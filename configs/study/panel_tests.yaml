# @package _global_
# With 39 redraws a 5% test has nearly the size that it has with 999, and a little less power.
reps: 1000
dgp: {type: general, N: 20}
grid:
  T: [50, 100]
  case:
    plain: {}
    factor: {shocks: 1}
    break: {break_sd: 3}
    factor_break: {shocks: 1, break_sd: 3}
    ar: {ar: 0.4}
    ma: {ma: -0.4}
