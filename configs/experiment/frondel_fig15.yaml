# @package _global_
defaults:
  - /study: frondel_fixed_b
title: "Frondel et al., Figure 15: size-corrected power of fixed-b t-tests for beta1 (Bartlett, T = 200, rho = 0.6)"
grid: {T: [200], rho: [0.6]}
common: {kernel: bartlett}
figure: {show: {metric: power, target: beta1}, lines: b}
