"""First-order analysis of a 1D spectrum: its signals, their couplings and their protons."""
