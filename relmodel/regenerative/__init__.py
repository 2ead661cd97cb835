"""State graphs with timers: Markov regenerative processes and their solution."""
