"""Paths of rates and discount factors, for any rate model."""
