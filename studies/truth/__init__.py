"""Solving a set of instances into a truth file."""
