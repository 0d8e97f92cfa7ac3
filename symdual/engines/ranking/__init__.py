"""The best solutions and trade-off fronts, by one search: dynamic programming with bounds, a layer at a time."""
