"""The vocabulary of kernels: matrices, least squares, long-run covariances and normals."""
