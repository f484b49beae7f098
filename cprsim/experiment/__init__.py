"""An experiment from its config to its results on disk."""
