# @package _global_
defaults:
  - /study: frondel_all_b
title: "Frondel et al., Figure 1: null rejection rates of fixed-b t-tests for beta1 (Bartlett, rho = 0.3)"
grid: {rho: [0.3]}
common: {kernel: bartlett}
figure: {show: {metric: size, target: beta1}, x: b, lines: T}
