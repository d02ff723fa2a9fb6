"""Finding the geometry of paths. Knows no antennas, and of frequency only the bounds in a `Budget`."""
