"""From the files or frame of a user to a panel. Nothing here knows an estimator."""
