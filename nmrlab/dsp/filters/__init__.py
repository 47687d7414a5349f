"""Linear filters: for solvent in a FID, and for smoothing a spectrum."""
