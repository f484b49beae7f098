# @package _global_
defaults: [frondel]
methods:
  imols_fb:
    type: imols
    label: IM(Fb)
    sweep:
      b: {start: 0.02, stop: 1, count: 50}
