"""Histories, curves and scenarios, from the files that people keep them in."""
