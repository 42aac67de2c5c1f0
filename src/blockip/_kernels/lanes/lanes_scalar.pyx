"""The lane kernels for the scalar instruction set."""

include "run.pxi"
