"""The calls of HiGHS, and the crossover that it makes."""
