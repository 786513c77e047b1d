"""The paths of the two-factor Gaussian model."""
