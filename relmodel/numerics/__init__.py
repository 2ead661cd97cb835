"""Arrays in, arrays out: the solvers of Markov chains, and quadrature."""
