"""Every key, declared once; and a run file or flags turned into a job."""
