# @package _global_
defaults:
  - /study: frondel_countries
title: "Frondel et al., Table 8: the quadratic model, country by country"
application:
  samples: {countries: {units: [Austria, Denmark, Finland, Switzerland]}}
  common: {degree: 2}
  models:
    OLS: {estimator: ols, variance: hac}
    D-OLS: {estimator: dols}
    FM-OLS: {estimator: fmols}
    IM-OLS: {estimator: imols, first_residual: true}
published: {table: frondel_tab8}
