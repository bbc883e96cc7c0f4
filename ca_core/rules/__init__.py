"""What the author of a rule writes with: cars, draws, parameters and stages."""
