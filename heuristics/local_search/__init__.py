"""Improving an order by swaps and insertions."""
