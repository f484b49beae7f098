"""The error-correction estimator and its score test. docs/ecm.md has the method."""
