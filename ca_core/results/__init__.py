"""Finished results, their comparison with theory, and their files."""
