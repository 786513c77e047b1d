"""Policies as expected cash flows, and their values along paths."""
