# @package _global_
defaults:
  - /study: frondel_all_b
title: "Frondel et al., Figure 2: null rejection rates of fixed-b t-tests for beta1 (Bartlett, rho = 0.9)"
grid: {rho: [0.9]}
common: {kernel: bartlett}
figure: {show: {metric: size, target: beta1}, x: b, lines: T}
