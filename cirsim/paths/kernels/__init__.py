"""Compiled random numbers, steps and bond prices."""
