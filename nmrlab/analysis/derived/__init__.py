"""New measurements made of other data sets: slices, projections and differences."""
