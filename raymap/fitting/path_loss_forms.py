"""Each path-loss form as a linear regression, which it is once its breakpoint is fixed."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from raymap.arrays import FloatArray


class Terms(NamedTuple):
    """What the forms are built from, one value for each link."""

    distance_db: FloatArray
    """10 log10 of the distance in metres."""
    frequency_db: FloatArray
    """10 log10 of the frequency in GHz."""
    tilt: FloatArray
    """(f - f0) / f0, or the same of the transmitter's height."""


class Form(NamedTuple):
    columns: Callable[[Terms, float], dict[str, FloatArray]]
    """The regressor of each parameter, given the breakpoint as 10 log10 of metres."""
    anchored: bool = False
    """Whether it starts from free space at 1 m."""
    reference: str | None = None
    """The name of the mean value that `tilt` is taken about."""
    ratios: Mapping[str, str] = {}
    """Parameters that enter multiplied by another: b enters as n b."""
    dual: bool = False


def _ci(terms: Terms, _: float) -> dict[str, FloatArray]:
    return {"n": terms.distance_db}


def _tilted(terms: Terms, _: float) -> dict[str, FloatArray]:
    return {"n": terms.distance_db, "b": terms.distance_db * terms.tilt}


def _fi(terms: Terms, _: float) -> dict[str, FloatArray]:
    return {"slope": terms.distance_db, "intercept_db": np.ones_like(terms.distance_db)}


def _abg(terms: Terms, _: float) -> dict[str, FloatArray]:
    return {"alpha": terms.distance_db, "beta": np.ones_like(terms.distance_db), "gamma": terms.frequency_db}


def _dual_cif(terms: Terms, breakpoint_db: float) -> dict[str, FloatArray]:
    near = np.minimum(terms.distance_db, breakpoint_db)
    far = terms.distance_db - near
    return {"n1": near, "b1": near * terms.tilt, "n2": far, "b2": far * terms.tilt}


def _dual_abg(terms: Terms, breakpoint_db: float) -> dict[str, FloatArray]:
    near = np.minimum(terms.distance_db, breakpoint_db)
    return {
        "alpha1": near,
        "beta": np.ones_like(near),
        "gamma": terms.frequency_db,
        "alpha2": terms.distance_db - near,
    }


FORMS = {
    "ci": Form(_ci, anchored=True),
    "cif": Form(_tilted, anchored=True, reference="f0_ghz", ratios={"b": "n"}),
    "cih": Form(_tilted, anchored=True, reference="h0_m", ratios={"b": "n"}),
    "fi": Form(_fi),
    "abg": Form(_abg),
    "cif_dual": Form(
        _dual_cif, anchored=True, reference="f0_ghz", ratios={"b1": "n1", "b2": "n2"}, dual=True
    ),
    "abg_dual": Form(_dual_abg, dual=True),
}
PATH_LOSS_FORMS = tuple(FORMS)
