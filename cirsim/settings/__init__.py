"""A run file or flags, turned into a job."""
