"""Panels with global stochastic trends: Bai, Kao and Ng."""
