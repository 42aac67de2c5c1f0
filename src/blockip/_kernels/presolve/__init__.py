"""The searches behind the rules of presolve."""
