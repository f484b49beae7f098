# @package _global_
defaults:
  - /study: dejong_wagner
title: "ecm on de Jong and Wagner's design, beside their best test: null rejection rates at 5%"
methods: {ols: null, mols: null, fmols: null, ecm: {}}
table:
  show:
    - {metric: size, target: beta1}
    - {metric: size, target: beta2}
    - {metric: size, target: beta3}
    - {metric: size, target: joint}
  rows: [T, rho]
  columns: [N, method]
figure: {show: {metric: size, target: beta1}, x: rho}
