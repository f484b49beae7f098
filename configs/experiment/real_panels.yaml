# @package _global_
defaults:
  - /study: real_panels
title: "Panels with different slopes or common trends: size of the 5% test of beta1, and median error"
table:
  show: [{metric: size}, {metric: median_error}]
  rows: [case]
