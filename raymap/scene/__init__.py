"""A site as planar facets and diffracting edges in an R-tree. Knows no frequency."""
