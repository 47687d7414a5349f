"""Running MetaboLab's scripts through our commands."""
