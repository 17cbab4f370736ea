"""The logarithm as the terminal cost: for the plain makespan, where costs multiply."""
