"""Any policy table as a checked book."""
