"""The paths of CIR and Vasicek, whose state is one short rate."""
