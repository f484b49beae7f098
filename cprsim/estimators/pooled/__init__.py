"""The pooled estimators of de Jong and Wagner."""
