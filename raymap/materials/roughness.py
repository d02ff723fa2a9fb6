"""How much real surfaces scatter, when the user has not said.

The coefficients S are those that Degli-Esposti, Fuschini, Vitucci and Falciasecca (2007) measured on a metal wall, a
plain brick wall, and a building with windows and doors. Met head on, a surface scatters S^2 of what it reflects.
"""

from raymap.materials.material import Material

POLISHED, PLAIN, BUILT = 0.05, 0.2, 0.4

CROSS_SHARE = 0.1
"""Of scattered power, the share that changes polarisation."""
ZONE_ALBEDO = 0.8
"""Of the power that furniture or foliage takes from a ray, the share that is scattered."""

_POLISHED_WORDS = ("glass", "metal", "marble", "whiteboard")


def scattering_coefficient(material: Material, role: str) -> float:
    """`role` is a finish's. A wall has frames, ledges and things against it, and so has a block of any material."""
    if role == "terrain":
        return PLAIN
    is_polished = role not in ("solid", "shell") and any(word in material.name for word in _POLISHED_WORDS)
    return POLISHED if is_polished else BUILT
