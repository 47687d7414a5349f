"""Running a recipe, phasing and referencing."""
