"""The `sagwatch` command."""
