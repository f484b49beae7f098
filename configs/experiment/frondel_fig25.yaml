# @package _global_
defaults:
  - /study: frondel_tests
title: "Frondel et al., Figure 25: size-corrected power of Wald tests (Bartlett, T = 200, rho = 0.6)"
grid: {T: [200], rho: [0.6]}
common: {kernel: bartlett}
hide: [imols_fb_0.1, imols_fb_0.2]
figure: {show: {metric: power, target: joint}}
