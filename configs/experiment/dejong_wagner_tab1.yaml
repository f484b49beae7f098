# @package _global_
defaults:
  - /study: dejong_wagner
title: "de Jong and Wagner, Table 1: bias of the estimators of beta1"
hide: [fmols_standard]
table:
  show: {metric: bias, target: beta1}
  rows: [T, rho]
  columns: [N, method]
published: {table: dejong_wagner_tab1}
