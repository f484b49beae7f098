# @package _global_
title: "Wagner and Reichold, Figure 3: the group-mean curve in six countries"
application:
  samples:
    N=6:
      first: 1870
      last: 2013
      units: [Austria, Belgium, Finland, Netherlands, Switzerland, United Kingdom]
  common: {estimator: group_mean, round_up: true}
  models:
    quadratic: {degree: 2}
  plot: curve
