# @package _global_
defaults:
  - /study: bai_kao_ng
title: "Bai, Kao and Ng, Table 1: bias (x 100) and s.d. of the estimators"
table:
  show:
    - {metric: bias, target: beta1, scale: 100}
    - {metric: sd, target: beta1}
  rows: [sigma21, N, T]
  columns: [sigma31, method]
published: {table: bai_kao_ng_tab1}
