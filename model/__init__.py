"""Instances, schedules, results and the files that hold them."""
