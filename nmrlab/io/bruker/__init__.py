"""Bruker experiment folders, as XWIN-NMR and TopSpin write them."""
