"""Array-only compiled code that the estimators and processes share."""
