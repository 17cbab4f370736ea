"""Exact methods, and `solve`, which runs any method. Each back end is imported only when chosen."""
