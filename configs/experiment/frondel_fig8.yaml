# @package _global_
defaults:
  - /study: frondel_countries
title: "Frondel et al., Figure 8: the cubic curve from IM-OLS"
application:
  samples: {countries: {units: [Belgium, Germany]}}
  common: {degree: 3}
  models:
    IM-OLS: {estimator: imols, first_residual: true}
  plot: path
