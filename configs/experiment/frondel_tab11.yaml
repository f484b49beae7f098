# @package _global_
defaults:
  - /study: frondel_tests
title: "Frondel et al., Table 11: null rejection rates of 5% t-tests for beta2 (Bartlett, Newey-West)"
common: {kernel: bartlett, bandwidth: newey_west}
methods:
  imols_fb_data: {b: 0.02}  # the printed column behaves as if b never moved
table:
  show: {metric: size, target: beta2}
  rows: [T, rho]
  columns: [method]
published: {table: frondel_tab11}
