"""Orderings, elimination trees, supernodes and the layout of panels."""
