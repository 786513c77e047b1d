"""Fitting the CIR model to a history of rates."""
