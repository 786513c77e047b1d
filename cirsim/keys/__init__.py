"""Every key of a run file and of a policy, declared once.

Nothing here imports NumPy or pandas as it loads, since `--help` reads it.
"""
