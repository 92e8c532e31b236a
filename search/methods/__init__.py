"""The methods that a user can ask for, on any family."""
