"""Checking a stored result. Nothing here imports a solver."""
