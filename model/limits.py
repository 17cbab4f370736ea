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
# A formula's characters, its nesting, and its numbers, names and operations together.
MAX_FORMULA_LENGTH, MAX_FORMULA_DEPTH, MAX_FORMULA_NODES = 1000, 50, 1000
MAX_CONSTRAINTS = 100
# Under a typed law: the longest duration, and the most jobs for which a search builds its n x n tables.
MAX_TYPED_TIME = 1e290
MAX_TYPED_JOBS = 1000
# The most jobs for which the bounded search builds a priced look-ahead.
MAX_PRICED_JOBS = 1000
# The most jobs for which the carried numbers of a step are classified.
MAX_SURVEYED_JOBS = 62
NEGLIGIBLE = 1e-140  # a smaller factor or work counts as 0 in a search, so that no product underflows
