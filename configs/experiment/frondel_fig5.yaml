# @package _global_
defaults:
  - /study: frondel_countries
title: "Frondel et al., Figure 5: actual and fitted values of the quadratic model"
application:
  samples: {countries: {units: [Austria, Denmark, Finland, Switzerland]}}
  common: {degree: 2}
  models:
    IM-OLS: {estimator: imols, first_residual: true}
  plot: fitted
