"""PH approximations of timers, their expansion into one CTMC, and its refinement."""
