# @package _global_
defaults:
  - /study: real_panels
title: "The same panels: raw and size-corrected power, in two steps away from the null"
table:
  show: [{metric: rejection}, {metric: power}]
  rows: [case, step]
  digits: 2
