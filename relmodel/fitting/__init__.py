"""From records or a density to a distribution."""
