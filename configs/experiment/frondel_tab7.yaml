# @package _global_
defaults:
  - /study: frondel_countries
title: "Frondel et al., Table 7: CT and PU tests"
application:
  models:
    CT quadratic: {test: ct, degree: 2}
    PU quadratic: {test: pu, degree: 2}
    CT cubic: {test: ct, degree: 3}
    PU cubic: {test: pu, degree: 3}
published: {table: frondel_tab7}
