"""The lane kernels for the baseline instruction set."""

include "run.pxi"
