"""A book as expected cash flows. It knows no paths."""
