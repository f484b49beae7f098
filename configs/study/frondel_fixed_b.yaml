# @package _global_
defaults: [frondel]
common: {first_residual: true}
methods:
  imols_fb:
    type: imols
    label: IM(Fb)
    sweep:
      b: [0.02, 0.06, 0.1, 0.2, 0.3, 0.5, 1]
