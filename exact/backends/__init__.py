"""Outside solvers: CP-SAT, and any MILP solver through Pyomo. Each is imported only when it is chosen."""
