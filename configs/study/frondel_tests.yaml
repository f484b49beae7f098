# @package _global_
defaults: [frondel]
common: {kernel: qs, first_residual: true}
methods:
  ols: {label: OLS}
  ols_hac: {type: ols, label: HAC, variance: hac}
  dols: {label: D, lags: schwert}
  fmols: {label: FM, variance: residual}
  imols: {label: IM(O)}
  imols_fb_data: {type: imols, label: IM(Fb), b: auto, bandwidth: nw_t}
  imols_fb_0.1: {type: imols, label: b=0.1, b: 0.1}
  imols_fb_0.2: {type: imols, label: b=0.2, b: 0.2}
