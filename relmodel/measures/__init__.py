"""What can be asked of a model, the results, and what a route to them must offer."""
