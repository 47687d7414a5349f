"""MetaboLab's processing scripts (.ml)."""
