"""The stages, modes and totals of ``codes.pxd``, for Python."""
