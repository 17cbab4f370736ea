"""Instance families, ground truth, comparisons and figures."""
