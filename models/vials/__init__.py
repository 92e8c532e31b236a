"""The vial model."""
