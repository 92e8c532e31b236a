"""CPMpy variables and fragments. Nothing here searches."""
