"""Floor plans, city maps, meshes and scans, to and from sites."""
