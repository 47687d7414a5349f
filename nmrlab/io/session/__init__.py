"""The session file: HDF5, laid out as docs/reference/session-file.md describes."""
