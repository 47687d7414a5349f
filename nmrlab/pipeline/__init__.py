"""From a recipe to a spectrum: whatever steps are declared, run in blocks and stages. No step is named here."""
