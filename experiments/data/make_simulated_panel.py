"""Write simulated_panel.csv: invented countries whose emissions peak at an income of 20,000."""

from pathlib import Path

import numpy as np

COUNTRIES, YEARS = 8, np.arange(1921, 2021)
CURVATURE, PEAK = -0.4, np.log(20_000)

rng = np.random.default_rng(0)
lines = [
    "# Simulated data: no real countries. Written by make_simulated_panel.py.",
    "country,year,co2,gdp",
]
for country in range(COUNTRIES):
    growth, noise = rng.standard_normal((2, len(YEARS)))
    income = rng.normal(8.3, 0.3) + np.cumsum(0.022 + 0.04 * growth)
    errors = np.convolve(0.05 * noise + 0.02 * growth, 0.5 ** np.arange(30))[: len(YEARS)]
    emissions = rng.normal(2.2, 0.3) + CURVATURE * (income - PEAK) ** 2 + errors
    for year, co2, gdp in zip(YEARS, np.exp(emissions), np.exp(income), strict=True):
        lines.append(f"Simulated {'ABCDEFGH'[country]},{year},{co2:.4f},{gdp:.0f}")
Path(__file__).with_name("simulated_panel.csv").write_text("\n".join(lines) + "\n")
