"""Bayesian fits of phase-type laws (Watanabe, Okamura and Dohi 2012)."""
