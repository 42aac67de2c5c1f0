"""The files of the AMPL solver protocol: a model in .nl, and its solution in .sol."""
