"""The search for any problem, over the numbers that its step carries. docs/problems.md derives its rules."""
