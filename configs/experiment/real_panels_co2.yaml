# @package _global_
title: "What diagnose finds in the long CO2 panel"
application:
  samples:
    from 1878: {first: 1878, last: 2013}
    from 1950: {first: 1950, last: 2013}
  common: {diagnose: true}
  models:
    line: {degree: 1}
    quadratic: {degree: 2}
    cubic: {degree: 3}
