"""Running on a machine: a run and its limits, memory and cores, compiled kernels, and users' plug-ins."""
