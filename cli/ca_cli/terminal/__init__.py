"""Reports and pictures, drawn in the terminal."""
