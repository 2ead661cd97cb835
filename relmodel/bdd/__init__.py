"""Binary decision diagrams (BDDs) of Boolean circuits: their probability, importance and minimal sets."""
