"""What users save, in and out: text, tables, workbooks, sets, and output that replaces a file in one step."""
