"""Pictures and pages, drawn from sites, arrays and tables."""
