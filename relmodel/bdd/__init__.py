"""Binary decision diagrams of Boolean circuits: their probability, importance and minimal sets."""
