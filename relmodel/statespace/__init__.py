"""The implicit state graph, its formulas, and its reachability graph."""
