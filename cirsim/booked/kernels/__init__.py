"""The compiled code of the booked reserve."""
