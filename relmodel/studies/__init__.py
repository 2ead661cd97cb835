"""Many solves of one model, which is given as a function from parameters to a model."""
