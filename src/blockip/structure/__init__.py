"""Find the blocks of a plain problem and give it the arrowhead form."""

from blockip.structure.detection import arrange, detect, in_slices, regrouped, with_blocks_sliced

__all__ = ["arrange", "detect", "in_slices", "regrouped", "with_blocks_sliced"]
