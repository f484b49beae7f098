# @package _global_
defaults:
  - /study: bai_kao_ng
title: "Bai, Kao and Ng, Table 4: mean and s.d. of the t-statistics for different n and T"
grid: {N: [20, 40, 60, 120], c: [5, 10], sigma21: [0.2], sigma31: [0.8]}
table:
  show:
    - {metric: t_mean, target: beta1}
    - {metric: t_sd, target: beta1}
  rows: [N, T]
  columns: [c, method]
published: {table: bai_kao_ng_tab4}
