"""Discrete-event simulation of a state graph with timers, on the original laws."""
