"""Records of lifetimes, and the reader of tables."""
