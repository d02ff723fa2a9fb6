"""What materials are called and what is known of them. `raymap.physics` turns that into coefficients."""

from raymap.materials.catalogue import BUILT_IN, canonical_name, find_material
from raymap.materials.material import Material

__all__ = ["BUILT_IN", "Material", "canonical_name", "find_material"]
