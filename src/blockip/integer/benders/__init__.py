"""Branch and cut over the first stage, with Benders cuts from the scenarios."""
