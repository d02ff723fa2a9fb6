"""Triangle meshes: OBJ, PLY, STL and glTF."""
