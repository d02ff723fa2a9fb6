"""Tables of points, routes, measurements and antenna patterns."""
