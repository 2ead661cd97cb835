"""From declared elements to independent modules, and from a module to its implicit state graph."""
