"""Peaks, integrals and fits of one data set."""
