"""The compiled parts of the one-year loss."""
