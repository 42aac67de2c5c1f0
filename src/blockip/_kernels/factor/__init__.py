"""The numeric factorization and its solves, which the lane kernels include."""
