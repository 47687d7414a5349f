"""Fitting Lorentz, Gauss and Voigt lines to spectra whose sampling is known."""
