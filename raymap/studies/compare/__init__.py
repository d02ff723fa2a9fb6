"""A map's links beside the published models."""
