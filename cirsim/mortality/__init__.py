"""Mortality tables and their improvement. Only `readers` knows of files."""
