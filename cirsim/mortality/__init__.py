"""Mortality tables: bundled, from laws and from files."""
