"""The paper's rules and bounds, and local search. A heuristic is a function from an instance to an order."""
