"""The lane kernels for the avx2 instruction set."""

include "run.pxi"
