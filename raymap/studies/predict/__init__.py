"""Coverage, or given links with their paths."""
