"""Models for outside solvers: OR-Tools CP-SAT, and anything that Pyomo can drive."""
