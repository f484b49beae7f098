# @package _global_
defaults: [frondel]
common: {first_residual: true}
methods:
  imols_fb:
    type: imols
    label: IM(Fb)
    sweep:
      b: {start: 0.02, stop: 1, count: 50}
