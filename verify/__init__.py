"""Claims, the search for counterexamples, and the checker of results."""
