"""Comparing methods and back ends over instances and seeds."""
