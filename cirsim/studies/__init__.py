"""Questions that take several valuations to answer."""
