"""The lane kernels for the avx512 instruction set."""

include "run.pxi"
