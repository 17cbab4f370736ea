"""Measuring heuristics against a truth file."""
