"""Systems of components: fault trees, block diagrams, networks and event trees."""
