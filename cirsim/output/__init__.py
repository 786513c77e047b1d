"""The output folder and its format, written and read."""
