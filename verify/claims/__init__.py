"""Stating a claim, searching for a counterexample, and shrinking it."""
