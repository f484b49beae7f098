# @package _global_
defaults:
  - /study: frondel_all_b
title: "Frondel et al., Figure 11: null rejection rates of fixed-b Wald tests (QS, rho = 0.3)"
grid: {rho: [0.3]}
common: {kernel: qs}
figure: {show: {metric: size, target: joint}, x: b, lines: T}
