# @package _global_
defaults:
  - /study: frondel_estimators
title: "Frondel et al., Table 1: bias of the estimators of beta1"
table:
  show: {metric: bias, target: beta1}
  rows: [T, rho]
  columns: [method]
published: {table: frondel_tab1}
