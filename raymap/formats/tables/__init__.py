"""Reading CSV and xlsx tables as people save them, and writing tables."""
