"""The bounded search: a subset DP from both ends, pruned by the convex bound. See docs/bounded.md."""
