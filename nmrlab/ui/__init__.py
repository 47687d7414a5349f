"""Figures and progress bars, made of what they are given."""

from nmrlab.ui import notebook as notebook  # registers the views
