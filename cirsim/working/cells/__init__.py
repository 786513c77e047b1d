"""Formulas, the sheets that hold them, and their file. They know nothing of policies."""
