"""The live space-time diagram."""
