"""Rules that build an order at once, most of them by sorting."""
