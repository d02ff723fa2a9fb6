"""Maximum-likelihood fits of the path-loss forms, with confidence intervals and censored links."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy  # Its modules load when first used, and a plain prediction uses none of these.
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.errors import InputError, did_you_mean
from raymap.fitting.breakpoint import search_breakpoint
from raymap.fitting.estimate import UNIDENTIFIED, Estimate, Fit, check_confidence
from raymap.fitting.path_loss_forms import FORMS, Form, Terms
from raymap.fitting.regression import Solution, mean_beyond
from raymap.fitting.sample import Sample, split_sample
from raymap.models.forms import free_space
from raymap.models.link import frequencies, positive

_ANCHOR_DB = float(free_space(1.0, 1e9))
_ONE_BAND_DB = 0.5


@dataclass(frozen=True)
class PathLossFit(Fit):
    """Parameters are named as in `raymap.models.forms`. `sigma_db` is the RMS residual, as in the papers."""

    censored_links: int
    residuals_db: FloatArray = field(repr=False)
    """Measured minus fitted, in input order. For a censored link, what that is expected to be."""
    _mean: Callable[[ArrayLike, ArrayLike | None, ArrayLike | None], FloatArray] = field(repr=False)

    def predict(
        self,
        distance_m: ArrayLike,
        frequency_hz: ArrayLike | None = None,
        tx_height_m: ArrayLike | None = None,
    ) -> FloatArray:
        """Mean path loss in dB. Where a parameter is unidentified, this holds only where there were data."""
        return self._mean(distance_m, frequency_hz, tx_height_m)

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"censored_links": self.censored_links}


def fit_path_loss(
    distance_m: ArrayLike,
    path_loss_db: ArrayLike,
    frequency_hz: ArrayLike | None = None,
    form: str = "ci",
    *,
    tx_height_m: ArrayLike | None = None,
    max_loss_db: ArrayLike | None = None,
    confidence: float = 0.95,
) -> PathLossFit:
    """Fit one of `PATH_LOSS_FORMS` to links, whose distance is the straight line between the antennas.

    With `max_loss_db`, one value or one for each link, a loss that is NaN or reaches it counts as "weaker
    than that". Only "fi" needs no frequency, and only "cih" needs heights.
    """
    if form not in FORMS:
        raise InputError(f'unknown form "{form}".{did_you_mean(form, FORMS)} There are {", ".join(FORMS)}.')
    check_confidence(confidence)
    loss_db, limit_db = _checked_losses(distance_m, path_loss_db, frequency_hz, tx_height_m, max_loss_db)
    shape, censored = FORMS[form], ~(loss_db < limit_db)
    terms, reference = _terms(form, distance_m, frequency_hz, tx_height_m)
    response_db = np.where(censored, limit_db, loss_db) - _anchor(shape, terms)
    one_band = not np.ptp(terms.frequency_db)
    if one_band:  # Then beta's column takes up the whole loss at 1 m, which is all that can be known.
        terms = terms._replace(frequency_db=np.zeros_like(response_db))
    sample = split_sample(terms, response_db, censored)

    parameters, solution, breakpoint_db, notes = _estimate(sample, shape, confidence)
    if one_band and "beta" in parameters:
        parameters |= {
            "beta": UNIDENTIFIED,
            "intercept_db": parameters["beta"],
            "sigma_db": parameters.pop("sigma_db"),
        }
    notes += _unidentified_notes(parameters, sample, form)
    if form == "fi" and np.ptp(terms.frequency_db) > _ONE_BAND_DB:
        notes.append("It has no frequency term, so it pools the bands.")
    if reference is not None and shape.reference:
        parameters[shape.reference] = Estimate(reference, reference, reference)

    def regression(terms: Terms) -> FloatArray:
        columns = shape.columns(terms, breakpoint_db).values()
        return np.tensordot(solution.coefficients, np.array(list(columns)), 1)

    def mean(
        distance_m: ArrayLike, frequency_hz: ArrayLike | None, tx_height_m: ArrayLike | None
    ) -> FloatArray:
        terms, _ = _terms(form, distance_m, frequency_hz, tx_height_m, reference)
        return _anchor(shape, terms) + regression(terms)

    residuals_db = response_db - regression(terms)
    residuals_db[censored] = solution.sigma * mean_beyond(residuals_db[censored] / solution.sigma)
    return PathLossFit(
        form=form,
        parameters=parameters,
        links=len(loss_db),
        log_likelihood=float(solution.log_likelihood),
        free_parameters=solution.rank + shape.dual + 1,
        notes=tuple(notes),
        censored_links=int(censored.sum()),
        residuals_db=residuals_db,
        _mean=mean,
    )


def _checked_losses(
    distance_m: ArrayLike, path_loss_db: ArrayLike, *per_link: ArrayLike | None
) -> tuple[FloatArray, FloatArray]:
    """The losses and their limit, which is the last of the values that are given once or for each link."""
    loss_db = np.asarray(path_loss_db, dtype=float)
    fitting = [np.shape(values) in ((), (1,), loss_db.shape) for values in per_link if values is not None]
    if loss_db.ndim != 1 or np.shape(distance_m) != loss_db.shape or not all(fitting):
        raise InputError("the links' values differ in shape. Give flat arrays of one length.")
    limit_db = np.asarray(np.inf) if per_link[-1] is None else positive(per_link[-1], "a highest loss")
    unusable = np.flatnonzero(np.isneginf(loss_db) | (~np.isfinite(loss_db) & np.isinf(limit_db)))
    if len(unusable):
        raise InputError(
            f"link {unusable[0]} has a loss of {loss_db[unusable[0]]}. Leave it out, or give max_loss_db "
            "if it was too weak to measure."
        )
    if not (loss_db < limit_db).any():
        raise InputError(
            "no link has a measured loss below the highest loss. Check the losses and that limit."
        )
    return loss_db, limit_db


def _terms(
    form: str,
    distance_m: ArrayLike,
    frequency_hz: ArrayLike | None,
    tx_height_m: ArrayLike | None,
    reference: float | None = None,
) -> tuple[Terms, float | None]:
    """The terms, and the reference of their tilt: the mean over the links unless it is given."""
    if frequency_hz is None and form != "fi":
        raise InputError(f"the {form} form depends on frequency. Give frequency_hz.")
    if tx_height_m is None and form == "cih":
        raise InputError("the cih form depends on the transmitter's height. Give tx_height_m.")
    frequency_ghz = frequencies(1e9 if frequency_hz is None else frequency_hz) / 1e9
    tilt = np.zeros(())
    if FORMS[form].reference:
        tilted = (
            positive(tx_height_m, "a height") if form == "cih" and tx_height_m is not None else frequency_ghz
        )
        if reference is None:  # A mean of equal values may differ from them by a rounding error.
            reference = float(tilted.mean() if np.ptp(tilted) else tilted.flat[0])
        tilt = tilted / reference - 1
    distance_db = 10 * np.log10(positive(distance_m, "a distance"))
    return Terms(*np.broadcast_arrays(distance_db, 10 * np.log10(frequency_ghz), tilt)), reference


def _anchor(form: Form, terms: Terms) -> FloatArray | float:
    return _ANCHOR_DB + 2 * terms.frequency_db if form.anchored else 0.0


def _estimate(
    sample: Sample, form: Form, confidence: float
) -> tuple[dict[str, Estimate], Solution, float, list[str]]:
    """The parameters, the regression and breakpoint behind them, and any doubt about the breakpoint."""
    count = len(sample.measured.weights)
    solution = sample.solve(
        form, float(np.median(sample.measured.terms.distance_db)) if form.dual else np.nan
    )
    freedom = count - solution.rank - form.dual
    if freedom < 1:
        raise InputError(f"{count} measured link(s) leave nothing to judge the fit by. Add links.")
    # Student's t, for a deviation that was estimated without allowing for the fitted parameters.
    reach = float(scipy.special.stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(count / freedom))
    breakpoint_db, plausible, extra, notes = np.nan, [], {}, []
    if form.dual:
        profile = search_breakpoint(sample, form, allowed_deviance=count * np.log1p(reach**2 / count))
        breakpoint_db, plausible = profile.best_db, profile.plausible
        solution = sample.solve(form, breakpoint_db)
        extra["breakpoint_m"] = Estimate(*(float(10 ** (value / 10)) for value in profile[:3]))
        if profile.open_ended:
            notes.append("The data do not locate the breakpoint: its interval runs to the end of the search.")

    parameters = {}
    names = list(form.columns(Terms(*np.zeros((3, 1))), 0.0))
    for name in names:
        # An interval spans those at every plausible breakpoint, which makes it a profile-likelihood one.
        spans = [
            _interval(option, names, name, form.ratios.get(name), reach * np.sqrt(share))
            for option, share in [(solution, 1.0), *plausible]
        ]
        lows = [span.low for span in spans if span.identified]
        highs = [span.high for span in spans if span.identified]
        parameters[name] = (
            Estimate(spans[0].value, min(lows), max(highs)) if spans[0].identified else UNIDENTIFIED
        )
    parameters |= extra | {"sigma_db": _sigma(solution, count, freedom, confidence)}
    return parameters, solution, breakpoint_db, notes


def _interval(solution: Solution, names: list[str], name: str, divisor: str | None, reach: float) -> Estimate:
    chosen = [names.index(name), names.index(divisor or name)]
    if not solution.identified[chosen].all():
        return UNIDENTIFIED
    top, bottom = solution.coefficients[chosen].tolist()
    (top_spread, shared), (_, bottom_spread) = (
        reach**2 * solution.covariance[np.ix_(chosen, chosen)]
    ).tolist()
    if divisor is None:
        return Estimate(top, top - abs(top_spread) ** 0.5, top + abs(top_spread) ** 0.5)
    # Fieller's interval for a ratio. It has no ends if the divisor could be zero.
    leading, middle = bottom**2 - bottom_spread, top * bottom - shared
    if leading <= 0:
        return Estimate(top / bottom, -np.inf, np.inf) if bottom else UNIDENTIFIED
    half = max(middle**2 - leading * (top**2 - top_spread), 0.0) ** 0.5
    return Estimate(top / bottom, (middle - half) / leading, (middle + half) / leading)


def _sigma(solution: Solution, count: int, freedom: int, confidence: float) -> Estimate:
    """The chi-square interval: exact without censoring, and of matching variance with it."""
    effective = 0.5 / max(
        solution.log_sigma_variance, 0.25 / count
    )  # Noiseless links leave no curvature to go by.
    quantiles = scipy.special.chdtri(
        effective * freedom / count, [(1 - confidence) / 2, (1 + confidence) / 2]
    )
    return Estimate(float(solution.sigma), *(solution.sigma * np.sqrt(effective / quantiles)).tolist())


def _unidentified_notes(parameters: dict[str, Estimate], sample: Sample, form: str) -> list[str]:
    names = [name for name, estimate in parameters.items() if not estimate.identified]
    if not names:
        return []
    terms = sample.measured.terms
    if not np.ptp(terms.distance_db):
        cause = "one distance"
    elif form == "cih" and not np.ptp(terms.tilt):
        cause = "one transmitter height"
    elif not np.ptp(terms.frequency_db):
        cause = "one frequency"
    else:
        cause = "these combinations of distance and frequency"
    return [f"{' and '.join(names)} cannot be identified from {cause}."]
