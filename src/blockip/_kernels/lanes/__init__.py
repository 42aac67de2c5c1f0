"""The iteration's passes over blocks, one block in each SIMD lane."""
