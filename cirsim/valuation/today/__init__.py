"""Premiums and today's values. They need only E[D], and so no paths."""
