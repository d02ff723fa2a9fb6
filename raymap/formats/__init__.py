"""One module per file format, to and from sites and tables."""
