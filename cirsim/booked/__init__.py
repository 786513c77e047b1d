"""The reserve that is booked: the best estimate, with margins and a floor."""
