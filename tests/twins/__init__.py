"""Plain twins of the compiled code, written straight from the equations: oracles and baselines."""
