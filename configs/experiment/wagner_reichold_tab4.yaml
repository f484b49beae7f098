# @package _global_
title: "Wagner and Reichold, Table 4: group-mean FM-OLS on the CO2 panels"
application:
  samples:
    N=6:
      first: 1870
      last: 2013
      units: [Austria, Belgium, Finland, Netherlands, Switzerland, United Kingdom]
    N=19: {first: 1878, last: 2013}
    wide: {first: 1960, last: 2013, fewest_units: 40}
  common: {estimator: group_mean, round_up: true}
  models:
    quadratic: {degree: 2}
    quadratic, x0=0: {degree: 2, start: zero}
    cubic: {degree: 3}
    cubic, x0=0: {degree: 3, start: zero}
published: {table: wagner_reichold_tab4}
