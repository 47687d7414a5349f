"""Metabolomics: from a set of 1D spectra to a table of samples."""
