"""Making single sheets of the solids of a 3D model."""
