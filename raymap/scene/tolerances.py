"""Every geometric tolerance of the scene and the tracer."""

ROUNDING_M = 2e-11
"""What float64 may lose at the size of a city. A point this far outside a facet is on it."""

FINEST_DETAIL_M = 2e-9
"""Slivers thinner than this are noise. A map in single precision gets a wider limit of its own."""

NUDGE_M = 1e-7
"""How far the ends of a link are moved, so that no ray meets a seam or corner exactly."""

NUDGE_PER_M = 4e-13
"""Far from the origin, as in UTM, coordinates round more coarsely, and the move grows to match."""

COPLANAR_M = 5e-4
"""Faces within this distance of one plane are one surface."""

NEIGHBOURHOOD_M = 2.0
"""Coplanar faces this near are one surface even if they do not touch, as on both sides of a doorway."""

CONTACT_M = 1.03e-3
"""Faces this near to an edge or a device touch it. Rounding must not decide that for a plate of just 1 mm."""

PARALLEL_SINE = 0.02
"""A line at less than this to a face or a side runs along it."""

CRACK_M = 5e-4
"""The remainder's particles take every facet to be this much larger, so that none slips through a mesh's cracks."""

LEAST_ALIGNMENT = 0.9999
"""An edge or a normal whose cosine to the vertical is above this is upright."""
