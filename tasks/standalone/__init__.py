"""Work on one model outside a round, from a .mod file and plain tables."""
