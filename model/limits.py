"""Limits on input. Each is far above real use, and exists to make a refusal quick."""

MAX_FILE_BYTES = 256 * 2**20  # a file of one instance, or one line of a set
MAX_JOBS = 5_000_000
MAX_CELLS = 25_000_000
MAX_JSON_DEPTH = 20
MAX_DIGITS = 200
# Beyond this, rounding in the logarithm of a makespan would approach the 1e-9 that `optimal` promises.
MAX_LEARNING_INDEX = 100
# Smaller doubles lose digits, and a time needs all of them.
MIN_TIME = 1e-300
# An n x n matrix of doubles is then 122 MiB.
MAX_MATRIX_JOBS = 4000
