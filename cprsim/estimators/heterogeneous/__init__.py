"""Estimators that start from a regression for each unit."""
