"""The built-in observers, one measurement a file."""
