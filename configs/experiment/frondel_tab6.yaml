# @package _global_
defaults:
  - /study: frondel_countries
title: "Frondel et al., Table 6: unit-root tests on log GDP"
application:
  models:
    PP: {test: pp}
    # The published PP column is closest to a t-ratio with no correction for serial correlation.
    Dickey-Fuller: {test: pp, kernel: bartlett, bandwidth: 1, dof: true, published_as: PP}
    PP(fb) one-step: {test: pp_fixed_b}
    PP(fb) two-step: {test: pp_fixed_b, steps: 2}
published: {table: frondel_tab6}
