"""Cutting a job up, running it on threads or a cluster, and merging its tallies."""
