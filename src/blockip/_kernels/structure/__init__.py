"""The searches for scenarios and periods."""
