"""From rows of cells to the fields of an instance."""
