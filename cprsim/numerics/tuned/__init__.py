"""Kernels that are tuned by hand along time."""
