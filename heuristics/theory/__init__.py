"""What theorems say about an instance: when a rule is optimal, and bounds that need no search."""
