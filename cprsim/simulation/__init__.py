"""From a grid and its methods to stored draws and their metrics."""
