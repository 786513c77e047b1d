"""Runs: paths in chunks across threads or a cluster, their statistics, and the output folder."""
