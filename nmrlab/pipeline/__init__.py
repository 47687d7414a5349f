"""From a recipe to a spectrum: the steps of one dimension, run in blocks on worker threads."""
