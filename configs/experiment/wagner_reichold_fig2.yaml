# @package _global_
defaults:
  - /study: wagner_reichold
title: "Wagner and Reichold, Figure 2: size-corrected power of Wald tests"
grid: {T: [200], rho: [0.3]}
figure: {show: {metric: power, target: joint}}
