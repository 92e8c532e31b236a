"""Rules: what fragments say, traced once into one graph of exact integers."""
