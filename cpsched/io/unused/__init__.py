"""Columns that no field uses. One that may change what a row means is refused, or warned of."""
