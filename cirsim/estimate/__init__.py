"""Fitting a rate model to a history, and testing the fit against it."""
