"""Search for the vial and packing problems."""
