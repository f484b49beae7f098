# @package _global_
defaults:
  - /study: frondel
title: "ecm on Frondel et al.'s design, beside their best test: null rejection rates at 5%"
methods:
  imols_fb: {type: imols, label: "IM(Fb), b=1", b: 1, kernel: qs, first_residual: true}
  ecm: {}
table:
  show: [{metric: size, target: beta1}, {metric: size, target: beta2}, {metric: size, target: joint}]
  rows: [T]
  columns: [rho, method]
