"""A book beside its assets: the surplus, the key rates, and what one year can cost."""
