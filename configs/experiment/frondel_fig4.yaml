# @package _global_
defaults:
  - /study: frondel_tests
title: "Frondel et al., Figure 4: size-corrected power of Wald tests (QS, T = 100, rho = 0.6)"
grid: {T: [100], rho: [0.6]}
common: {kernel: qs}
hide: [imols_fb_0.1, imols_fb_0.2]
figure: {show: {metric: power, target: joint}}
