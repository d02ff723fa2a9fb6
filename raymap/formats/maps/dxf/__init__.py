"""Floor plans drawn in CAD."""
