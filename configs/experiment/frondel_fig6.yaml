# @package _global_
defaults:
  - /study: frondel_countries
title: "Frondel et al., Figure 6: the quadratic curve from IM-OLS"
application:
  samples: {countries: {units: [Austria, Denmark, Finland, Switzerland]}}
  common: {degree: 2}
  models:
    IM-OLS: {estimator: imols, first_residual: true}
  plot: path
