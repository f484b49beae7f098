# @package _global_
defaults:
  - /study: frondel_countries
title: "Frondel et al., Table 9: the cubic model, country by country"
application:
  samples: {countries: {units: [Belgium, Germany]}}
  common: {degree: 3}
  models:
    OLS: {estimator: ols, variance: hac}
    D-OLS: {estimator: dols}
    FM-OLS: {estimator: fmols}
    IM-OLS: {estimator: imols, first_residual: true}
published: {table: frondel_tab9}
