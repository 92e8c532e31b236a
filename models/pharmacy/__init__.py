"""The pharmacy model."""
