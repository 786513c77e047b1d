"""What each product pays, whoever the lives are and whatever is assumed."""
