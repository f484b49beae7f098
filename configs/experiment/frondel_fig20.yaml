# @package _global_
defaults:
  - /study: frondel_fixed_b
title: "Frondel et al., Figure 20: size-corrected power of fixed-b Wald tests (Bartlett, T = 200, rho = 0.6)"
grid: {T: [200], rho: [0.6]}
common: {kernel: bartlett}
figure: {show: {metric: power, target: joint}, lines: b}
