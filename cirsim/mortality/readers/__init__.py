"""Tables and scales of improvement, from names, laws and files."""
