# @package _global_
draws: bai_kao_ng
reps: 10000
dgp: {type: global_trends, factor: independent}
grid:
  T: [20, 40, 60, 120]
  N: T
  c: [5]
  sigma21: [0, 0.2, -0.2]
  sigma31: [0, 0.8, -0.8]
common: {conventions: tables}
methods:
  lsdv: {label: LSDV}
  two_step_fm: {label: 2sFM}
  cupbc: {label: CupBC}
  cupfm: {label: CupFM}
published: {reps: 10000}
