"""Parsing and printing, a module per command."""
