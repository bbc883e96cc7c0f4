"""The `ca` command."""
