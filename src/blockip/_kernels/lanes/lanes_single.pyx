"""The kernels for a single block, with the avx2 instruction set."""

include "run.pxi"
