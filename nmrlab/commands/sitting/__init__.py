"""The session, its fields, its history and help."""
