"""Arrays in, arrays out: the solvers that distributions, fits and models share."""
