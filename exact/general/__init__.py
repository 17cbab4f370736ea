"""The search for any problem, over the numbers that its step carries. docs/general.md derives its rules."""
