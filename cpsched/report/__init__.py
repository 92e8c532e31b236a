"""Plans for people: in the terminal, as charts and as a page."""
