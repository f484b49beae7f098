# @package _global_
defaults:
  - /study: frondel_tests
title: "Frondel et al., Figure 22: size-corrected power of t-tests for beta2 (Bartlett, T = 100, rho = 0.6)"
grid: {T: [100], rho: [0.6]}
common: {kernel: bartlett}
hide: [imols_fb_0.1, imols_fb_0.2]
figure: {show: {metric: power, target: beta2}}
