"""The on-time-in-full model."""
