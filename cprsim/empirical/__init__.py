"""Estimates and tests on a user's own data."""
