"""A policy table as rows and cells: which column is which, and what a blank stands for."""
