"""Irreducible sets of rows and bounds that no point meets."""
