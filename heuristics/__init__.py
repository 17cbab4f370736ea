"""Good orders, quickly: rules, the theory of when they are optimal, and local search."""
