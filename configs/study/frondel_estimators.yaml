# @package _global_
defaults: [frondel]
methods:
  ols: {label: OLS}
  dols: {label: D, lags: schwert}
  fmols_andrews: {type: fmols, label: FM(And)}
  fmols_nw: {type: fmols, label: FM(NW), bandwidth: newey_west}
  fmols_nwt: {type: fmols, label: FM(NWT), bandwidth: nw_t}
  imols: {label: IM}
