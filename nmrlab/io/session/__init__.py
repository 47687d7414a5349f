"""The session file: HDF5, laid out as docs/session-file.md describes."""
