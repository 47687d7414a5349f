"""Files: a module or package for each format."""
