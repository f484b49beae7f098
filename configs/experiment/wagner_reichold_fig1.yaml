# @package _global_
defaults:
  - /study: wagner_reichold
title: "Wagner and Reichold, Figure 1: size-corrected power of t-tests for beta2"
grid: {T: [200], rho: [0.3]}
figure: {show: {metric: power, target: beta2}}
