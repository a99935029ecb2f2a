"""Sorting and searching shortcuts, each stated by a plain NumPy call and tested against it."""
