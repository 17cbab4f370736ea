"""The convex lower bound on the makespan, and the assignment problems that it solves."""
