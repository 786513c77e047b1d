"""Getting the most from the processor: compiled code and threads."""
