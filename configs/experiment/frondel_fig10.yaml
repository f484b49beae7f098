# @package _global_
defaults:
  - /study: frondel_all_b
title: "Frondel et al., Figure 10: null rejection rates of fixed-b t-tests for beta2 (QS, rho = 0.9)"
grid: {rho: [0.9]}
common: {kernel: qs}
figure: {show: {metric: size, target: beta2}, x: b, lines: T}
