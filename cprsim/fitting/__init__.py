"""A panel and a method give a result. Nothing here knows a file format or a method by name."""
