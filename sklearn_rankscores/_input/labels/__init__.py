"""Reading the labels that put rows into groups."""
