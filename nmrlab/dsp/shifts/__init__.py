"""Chemical shifts: their scales and their standards."""
