"""Numbers: as they were typed, in arrays of doubles, in balls, and in JSON."""
