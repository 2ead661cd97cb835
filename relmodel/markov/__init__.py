"""The CTMC, and what all models with named states share."""
