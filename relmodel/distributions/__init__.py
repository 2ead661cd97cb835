"""Laws of non-negative times: phase-type and parametric, and the operations on them."""
