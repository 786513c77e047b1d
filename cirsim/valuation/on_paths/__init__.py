"""Premiums and reserves on every path."""
