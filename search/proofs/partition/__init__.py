"""Partitioning jobs into groups from a list: a small simplex method, and branch and cut on it."""
