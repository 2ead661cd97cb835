"""Parts that are repaired each on its own, by renewal equations and with no phases."""
