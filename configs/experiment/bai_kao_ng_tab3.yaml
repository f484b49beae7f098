# @package _global_
defaults:
  - /study: bai_kao_ng
title: "Bai, Kao and Ng, Table 3: mean and s.d. of the t-statistics"
table:
  show:
    - {metric: t_mean, target: beta1}
    - {metric: t_sd, target: beta1}
  rows: [sigma21, N, T]
  columns: [sigma31, method]
published: {table: bai_kao_ng_tab3}
