# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner, Figure 2: size-corrected power of t-tests for beta2"
grid: {T: [100], rho: [0.6]}
hide: [ols]
figure: {show: {metric: power, target: beta2}}
