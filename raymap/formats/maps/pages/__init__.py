"""Plans on a page: vector PDF and SVG, and pictures and scans."""
