"""What each finish does to a particle's power, tabled by the cosine of incidence."""

from collections.abc import Sequence

import numpy as np

from raymap.arrays import FloatArray, Records
from raymap.compiled import record
from raymap.physics.band import Band, sheet_coefficients
from raymap.physics.roughness import kept_shares

COSINE_STEPS = 512

RESPONSE = record(
    reflected=("c8", 2),
    passed=("c8", 2),
    scattered_back=("f4", 2),
    scattered_through="f4",
    leaving=("f4", 2),
    lobe_scale="f4",
)
"""The pairs are for TM and TE. The first two scale the field, and the next two are shares of the power.

`leaving` weights the power that is scattered back, and through, to this angle. It follows what is taken from that
angle, which makes the scattering reciprocal. `lobe_scale` keeps a lobe from changing the total.
"""
BACK, THROUGH = range(2)

_THROUGH_SHARE = 0.25
"""Of what a wall scatters from inside. The rest goes back. It was chosen on the surveys of the validation pages."""
_MOST_THROUGH = 0.5
"""Against what the table lets straight through."""
_COSINES = (np.arange(COSINE_STEPS) + 0.5) / COSINE_STEPS
_COARSE = slice(8, None, 16)
_AZIMUTHS_RAD = (np.arange(48) + 0.5) * np.pi / 48


def responses_in(band: Band, roughness: Records, wall_share: float, lobe: float) -> Records:
    """(finish, cosine)"""
    coefficients = sheet_coefficients(band, _COSINES)
    reflected = coefficients[..., 1::-1]
    passed = coefficients[..., :1:-1]
    kept = kept_shares(roughness, _COSINES)[..., None]
    sent_on = np.abs(reflected) ** 2 + np.abs(passed) ** 2
    from_inside = wall_share * _from_inside(band)
    # Calibration may have raised any of these, but none may create energy.
    from_inside *= np.clip((1 - sent_on.max(axis=-1)) / np.maximum(from_inside.sum(axis=0), 1e-300), 0.0, 1.0)
    through = from_inside[THROUGH]
    back = np.abs(reflected) ** 2 * (1 - kept) + from_inside[BACK, ..., None]

    responses = np.zeros(through.shape, RESPONSE)
    responses["reflected"] = reflected * np.sqrt(kept)
    responses["passed"] = passed
    responses["scattered_back"] = back
    responses["scattered_through"] = through
    for side, taken in ((BACK, back.mean(axis=-1)), (THROUGH, through)):
        mean = np.average(taken, axis=1, weights=_COSINES, keepdims=True)
        responses["leaving"][..., side] = taken / np.maximum(mean, 1e-300)
    # A coefficient that the user gives is that of Degli-Esposti's model, whose pattern is Lambert's at any incidence.
    responses["leaving"][roughness["smoothness"] < 1, :, BACK] = 1.0
    responses["lobe_scale"] = _lobe_scales(responses["leaving"][..., BACK], lobe) if lobe else 1.0
    return responses


def _from_inside(band: Band) -> FloatArray:
    """(side, finish, cosine): the power that a wall's table takes from a ray, but that a slab would not absorb."""
    tables = band.optics.copy()
    tables["loss_db"] = np.maximum(tables["loss_db"] + 20 * np.log10(tables["slab_scale"]), 0.0)
    tables["most_through"] = 10 ** (-tables["loss_db"] / 10)
    tables["reflection_scale"] = tables["slab_scale"] = 1.0
    slabs = tables.copy()
    slabs["is_slab"] = True
    by_table, by_slab = (
        (np.abs(sheet_coefficients(band._replace(optics=optics), _COSINES)) ** 2).sum(axis=-1) / 2
        for optics in (tables, slabs)
    )
    taken = np.maximum(by_slab - by_table, 0.0) * ~band.optics["is_opaque"][:, None]
    # A coated or screened wall keeps nearly its table's loss.
    through = np.minimum(_THROUGH_SHARE * taken, _MOST_THROUGH * tables["most_through"][:, None])
    back = (taken - through) * band.optics["reflection_scale"][:, None] ** 2
    return np.array([back, through * band.optics["slab_scale"][:, None] ** 2])


def _lobe_scales(leaving: FloatArray, lobe: float) -> Sequence[FloatArray]:
    coming = _COSINES[_COARSE, None, None]
    going = _COSINES[:, None]
    alignment = coming * going + np.sqrt((1 - coming**2) * (1 - going**2)) * np.cos(_AZIMUTHS_RAD)
    by_ring = (((1 + alignment) / 2) ** lobe).mean(axis=-1) * _COSINES / _COSINES.sum()
    return [
        1 / np.maximum(np.interp(_COSINES, _COSINES[_COARSE], sent), 1e-30) for sent in leaving @ by_ring.T
    ]
