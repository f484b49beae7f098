"""Tests, and the simulated distributions that their statistics are compared with."""
