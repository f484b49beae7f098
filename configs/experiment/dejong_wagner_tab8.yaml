# @package _global_
title: "de Jong and Wagner, Table 8: pooled FM-OLS on the wide CO2 panel"
application:
  samples:
    wide: {first: 1960, last: 2013, fewest_units: 40}
  common: {estimator: pooled_fmols, round_up: true}
  models:
    quadratic 1-way: {degree: 2, effects: individual}
    quadratic 1-way, x0=0: {degree: 2, effects: individual, start: zero}
    quadratic 2-way: {degree: 2, effects: two_way}
    quadratic 2-way, x0=0: {degree: 2, effects: two_way, start: zero}
    cubic 1-way: {degree: 3, effects: individual}
    cubic 1-way, x0=0: {degree: 3, effects: individual, start: zero}
    cubic 2-way: {degree: 3, effects: two_way}
    cubic 2-way, x0=0: {degree: 3, effects: two_way, start: zero}
published: {table: dejong_wagner_tab8}
