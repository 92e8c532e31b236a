"""Bounds and conflicts that families share."""
