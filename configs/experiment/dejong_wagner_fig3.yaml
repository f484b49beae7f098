# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner, Figure 3: size-corrected power of t-tests for beta3"
grid: {T: [100], rho: [0.6]}
hide: [ols]
figure: {show: {metric: power, target: beta3}}
