"""The integer searches and the crossover: all that calls HiGHS."""
