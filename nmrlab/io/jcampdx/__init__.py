"""JCAMP-DX files of 1D and 2D NMR data."""
