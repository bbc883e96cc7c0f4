"""What the authors of observers and theories write with."""
