"""The CTMC, and the measures and the simulator that all models share."""
