"""Frozen, validated data, the plans for it, and checkers that share nothing with any solver."""
