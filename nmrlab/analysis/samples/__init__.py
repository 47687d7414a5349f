"""Many 1D spectra as samples of one study: alignment, normalisation, buckets and quality."""
