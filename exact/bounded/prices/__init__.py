"""Plain costs with a price for each job: for every objective, where costs add."""
