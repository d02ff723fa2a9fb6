"""What a rough surface takes from the specular ray, and where it sends that. See docs/channels.md."""

import cmath
import math
from typing import Any, NamedTuple

from raymap.arrays import Records
from raymap.compiled import helper, inlined, record
from raymap.compiled.vectors import Vec, add, cross, dot, mirrored, scale, unit
from raymap.physics.coefficients import Field, component, composed, power, reflection

ANGLE_STEPS = 45

ROUGHNESS = record(smoothness="f8", height_rad="f8", te=("f8", ANGLE_STEPS), tm=("f8", ANGLE_STEPS))
"""One finish in one band. `height_rad` is the RMS height times twice the wavenumber.

`te` and `tm` scale the power that the surface takes, at the middle of each step of the angle from the normal,
so that the lobe sends out just that much.
"""


class Diffusion(NamedTuple):
    """A scene's rough surfaces in one band."""

    roughness: Records
    """By finish."""
    scatterers: Records
    lobe: float
    cross_share: float


@inlined
def specular_share(roughness: Any, cosine: float) -> float:
    """The share of its amplitude that a reflection keeps."""
    if roughness.height_rad == 0.0:
        return roughness.smoothness
    return roughness.smoothness * math.exp(-0.5 * (roughness.height_rad * cosine) ** 2)


@helper
def _weights(surface: tuple[Any, Any], cosine: float) -> tuple[float, float]:
    """For the TE and the TM amplitude that comes or goes at this angle."""
    optics, roughness = surface
    place = max(math.acos(min(cosine, 1.0)) * (2.0 * ANGLE_STEPS / math.pi) - 0.5, 0.0)
    index = min(int(place), ANGLE_STEPS - 2)
    share, te, tm = place - index, roughness.te, roughness.tm
    taken, smooth = 1.0 - specular_share(roughness, cosine) ** 2, reflection(optics, cosine)
    return (
        math.sqrt(taken * power(smooth[0]) * max(te[index] + share * (te[index + 1] - te[index]), 0.0)),
        math.sqrt(taken * power(smooth[1]) * max(tm[index] + share * (tm[index + 1] - tm[index]), 0.0)),
    )


@helper
def scattered(
    field: Field,
    directions: tuple[Vec, Vec],
    legs_m: tuple[float, float],
    normal: Vec,
    scatterer: Any,
    surface: tuple[Any, Any],
    diffusion: Diffusion,
) -> Field:
    """The field after a scatterer, to be spread as if the path were straight. `surface` is optics and roughness."""
    incoming, outgoing = directions
    back = scale(incoming, -1.0)
    facing = normal if dot(back, normal) > 0.0 else scale(normal, -1.0)
    cosine_in, cosine_out = dot(back, facing), max(dot(outgoing, facing), 0.0)
    te_in, te_out = unit(cross(facing, back)), unit(cross(facing, outgoing))
    tm_in, tm_out = cross(back, te_in), cross(outgoing, te_out)
    weights_in, weights_out = _weights(surface, cosine_in), _weights(surface, cosine_out)
    te, tm = weights_in[0] * component(field, te_in), weights_in[1] * component(field, tm_in)

    # The polarisation turns as on a small mirror that faces both ways alike, and then a share crosses over.
    image = scale(mirrored(te_in, unit(add(back, outgoing))), -math.sqrt(1.0 - diffusion.cross_share))
    kept, swapped = dot(image, te_out), dot(image, tm_out)
    crossed = scatterer.twist * math.sqrt(diffusion.cross_share)
    te, tm = kept * te + complex(-swapped, crossed) * tm, complex(swapped, crossed) * te + kept * tm

    lobe = max(0.5 + 0.5 * dot(mirrored(incoming, normal), outgoing), 0.0) ** diffusion.lobe
    # Seen as a disc, a scatterer never fills more than half the sky, however near.
    radius_m2 = scatterer.area_m2 / math.pi
    size = (legs_m[0] + legs_m[1]) * math.sqrt(
        scatterer.area_m2
        * lobe
        * cosine_in
        * cosine_out
        / ((legs_m[0] ** 2 + radius_m2) * (legs_m[1] ** 2 + radius_m2))
    )
    factor = cmath.rect(size, scatterer.phase_rad)
    return composed(factor * weights_out[0] * te, te_out, factor * weights_out[1] * tm, tm_out)
