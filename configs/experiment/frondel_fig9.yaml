# @package _global_
defaults:
  - /study: frondel_all_b
title: "Frondel et al., Figure 9: null rejection rates of fixed-b t-tests for beta2 (QS, rho = 0.3)"
grid: {rho: [0.3]}
common: {kernel: qs}
figure: {show: {metric: size, target: beta2}, x: b, lines: T}
