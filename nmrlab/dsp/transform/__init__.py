"""From a FID to a spectrum: quadrature, sampling, windows, Fourier transforms, phases and order."""
