"""Passes over a family's matrices and vectors as its user gave them."""
