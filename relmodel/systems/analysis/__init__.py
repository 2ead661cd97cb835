"""The measures of independent modules under one BDD; cut sets, importance and formulas."""
