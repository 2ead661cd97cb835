"""Software reliability growth: a Poisson number of faults, each found after a time of one law."""
