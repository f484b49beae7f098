# @package _global_
defaults:
  - /study: frondel_countries
title: "Frondel et al., Figure 7: actual and fitted values of the cubic model"
application:
  samples: {countries: {units: [Belgium, Germany]}}
  common: {degree: 3}
  models:
    IM-OLS: {estimator: imols, first_residual: true}
  plot: fitted
