"""Figures and progress bars, made of what they are given."""
