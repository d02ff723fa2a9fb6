"""Each model against its formula, typed as its paper prints it: f in GHz, d in 3D, g along the ground."""

import csv
import warnings
from math import exp, hypot, pi
from math import log10 as lg
from typing import NamedTuple

import numpy as np
import pytest

from raymap import InputError, RaymapWarning
from raymap.models import path_loss_model
from raymap.models.path_loss_catalogue import PATH_LOSS_MODELS

pytestmark = pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")


class Case(NamedTuple):
    g: float
    f: float
    hb: float
    hu: float

    @property
    def d(self):
        return hypot(self.g, self.hb - self.hu)

    @property
    def fspl(self):
        return 20 * lg(4 * pi * self.f / 0.299792458)


def urban_los(c, intercept, slope, weight):
    bp = 4 * (c.hb - 1) * (c.hu - 1) * c.f * 1e9 / 3e8
    if c.g <= bp:
        return intercept + slope * lg(c.d) + 20 * lg(c.f)
    return intercept + 40 * lg(c.d) + 20 * lg(c.f) - weight * lg(bp**2 + (c.hb - c.hu) ** 2)


def umi_los(c):
    return urban_los(c, 32.4, 21, 9.5)


def uma_los(c):
    return urban_los(c, 28, 22, 9)


def rma_los(c, h=5):
    def pl1(d):
        growth = min(0.03 * h**1.72, 10) * lg(d) - min(0.044 * h**1.72, 14.77)
        return 20 * lg(40 * pi * d * c.f / 3) + growth + 0.002 * lg(h) * d

    bp = 2 * pi * c.hb * c.hu * c.f * 1e9 / 3e8
    return pl1(c.d) if c.g <= bp else pl1(bp) + 40 * lg(c.d / bp)


def streets(c, w, h):
    mast = (24.37 - 3.7 * (h / c.hb) ** 2) * lg(c.hb)
    return -7.1 * lg(w) + 7.5 * lg(h) - mast + (43.42 - 3.1 * lg(c.hb)) * (lg(c.d) - 3) + 20 * lg(c.f)


def rma_nlos(c, w=20, h=5):
    return max(rma_los(c, h), 161.04 + streets(c, w, h) - (3.2 * lg(11.75 * c.hu) ** 2 - 4.97))


def metis_los(c):
    def near(d):
        return 22 * lg(d) + 28 + 20 * lg(c.f) - 1.38 * lg(c.f) + 3.34

    bp = 0.87 * exp(-lg(c.f) / 0.65) * 4 * (c.hb - 1) * (c.hu - 1) / (0.3 / c.f)
    return near(c.d) if c.d <= bp else 40 * lg(c.d / bp) + near(bp)


def line(per_distance, constant, per_frequency):
    return lambda c: per_distance * lg(c.d) + constant + per_frequency * lg(c.f)


def dual(start, near, far, bp):
    return lambda c: start(c) + (near(c) * lg(c.d) if c.d <= bp else near(c) * lg(bp) + far(c) * lg(c.d / bp))


def tilted(slope, b, f0):
    return lambda c: slope * (1 + b * (c.f - f0) / f0)


PRINTED = {
    "free-space": (0, lambda c: c.fspl + 20 * lg(c.d)),
    "3gpp-umi-los": (4, umi_los),
    "3gpp-umi-nlos": (7.82, lambda c: max(umi_los(c), line(35.3, 22.4, 21.3)(c) - 0.3 * (c.hu - 1.5))),
    "3gpp-umi-nlos-ci": (8.2, line(31.9, 32.4, 20)),
    "3gpp-uma-los": (4, uma_los),
    "3gpp-uma-nlos": (6, lambda c: max(uma_los(c), line(39.08, 13.54, 20)(c) - 0.6 * (c.hu - 1.5))),
    "3gpp-uma-nlos-ci": (7.8, line(30, 32.4, 20)),
    "3gpp-rma-los": (4, rma_los),
    "3gpp-rma-nlos": (8, rma_nlos),
    "3gpp-inh-office-los": (3, line(17.3, 32.4, 20)),
    "3gpp-inh-office-nlos": (8.03, lambda c: max(line(17.3, 32.4, 20)(c), line(38.3, 17.3, 24.9)(c))),
    "3gpp-inh-office-nlos-ci": (8.29, line(31.9, 32.4, 20)),
    "5gcm-umi-los": (3.76, line(21, 32.4, 20)),
    "5gcm-umi-nlos-ci": (8.09, line(31.7, 32.4, 20)),
    "5gcm-umi-nlos-abg": (7.82, line(35.3, 22.4, 21.3)),
    "5gcm-umi-2016-los": (3.1, lambda c: c.fspl + 19.8 * lg(c.d)),
    "5gcm-umi-2016-nlos-ci": (8.2, lambda c: c.fspl + 31.9 * lg(c.d)),
    "5gcm-umi-2016-nlos-abg": (7.8, line(34.8, 21.02, 23.4)),
    "5gcm-umi-square-los": (4.2, line(18.5, 32.4, 20)),
    "5gcm-umi-square-nlos-ci": (7.1, line(28.9, 32.4, 20)),
    "5gcm-umi-square-nlos-abg": (7, line(41.4, 3.66, 24.3)),
    "5gcm-uma-los": (4.1, line(20, 32.4, 20)),
    "5gcm-uma-nlos-ci": (6.8, line(30, 32.4, 20)),
    "5gcm-uma-nlos-abg": (6.5, line(34, 19.2, 23)),
    "5gcm-inh-office-los": (3.02, line(17.3, 32.4, 20)),
    "5gcm-inh-office-nlos-cif": (8.29, lambda c: line(tilted(31.9, 0.06, 24.2)(c), 32.4, 20)(c)),
    "5gcm-inh-office-nlos-abg": (8.03, line(38.3, 17.3, 24.9)),
    "5gcm-inh-office-nlos-cif-dual": (
        7.65,
        dual(lambda c: c.fspl, tilted(25.1, 0.12, 24.1), tilted(42.5, 0.04, 24.1), 7.8),
    ),
    "5gcm-inh-office-nlos-abg-dual": (7.78, dual(line(0, 33, 24.9), lambda c: 17, lambda c: 41.7, 6.9)),
    "5gcm-inh-mall-los": (2.01, line(17.3, 32.4, 20)),
    "5gcm-inh-mall-nlos-cif": (7.4, lambda c: line(tilted(25.9, 0.01, 39.5)(c), 32.4, 20)(c)),
    "5gcm-inh-mall-nlos-abg": (6.97, line(32.1, 18.09, 22.4)),
    "5gcm-inh-mall-nlos-cif-dual": (
        6.26,
        dual(lambda c: c.fspl, tilted(24.3, -0.01, 39.5), tilted(83.6, 0.39, 39.5), 110),
    ),
    "5gcm-inh-mall-nlos-abg-dual": (6.36, dual(line(0, 22.17, 22.4), lambda c: 29, lambda c: 114.7, 147)),
    "metis-umi-los": (3.1, metis_los),
    "metis-umi-nlos": (4, lambda c: max(metis_los(c), line(36.7, 23.15, 26)(c) - 0.3 * c.hu)),
    "metis-uma-los": (4, uma_los),
    "metis-uma-nlos": (6, lambda c: max(uma_los(c), 161.94 + streets(c, 20, 20) - 0.6 * c.hu)),
    "metis-inh-mall-los": (2, lambda c: 68.8 + 18.4 * lg(c.g)),
    "metis-inh-mall-nlos": (2, lambda c: 94.3 + 3.59 * lg(c.g)),
    "mmmagic-umi-los": (2, line(19.2, 32.9, 20.8)),
    "mmmagic-umi-nlos": (7.82, line(45, 31, 20)),
    "mmmagic-inh-office-los": (1.18, line(13.8, 33.6, 20.3)),
    "mmmagic-inh-office-nlos": (8.03, lambda c: max(line(13.8, 33.6, 20.3)(c), line(36.9, 15.2, 26.8)(c))),
    "ieee-inh-office-los": (0, lambda c: 32.5 + 20 * lg(c.f) + 20 * lg(c.g)),
    "ieee-inh-office-los-sta-ap": (0, line(20, 32.5, 20)),
    "ieee-inh-office-nlos-cubicle": (1.5, lambda c: 44.2 + 20 * lg(c.f) + 18 * lg(c.g)),
    "ieee-inh-office-nlos-sta-sta": (3.3, lambda c: 51.5 + 20 * lg(c.f) + 6 * lg(c.g)),
    "ieee-inh-office-nlos-sta-ap": (3, line(14, 45.5, 20)),
    "itu-umi-los": (5.06, lambda c: 21.2 * lg(c.d) + 29.2 + 21.1 * lg(c.f)),
    "itu-umi-nlos-high-rise": (7.6, lambda c: 40 * lg(c.d) + 10.2 + 23.6 * lg(c.f)),
    "itu-umi-nlos-low-rise": (9.33, lambda c: 50.6 * lg(c.d) - 4.68 + 20.2 * lg(c.f)),
    "itu-umi-nlos-residential": (3.07, lambda c: 30.1 * lg(c.d) + 18.8 + 20.7 * lg(c.f)),
    "itu-uma-los": (3.48, lambda c: 22.9 * lg(c.d) + 28.6 + 19.6 * lg(c.f)),
    "itu-uma-nlos": (6.89, lambda c: 43.9 * lg(c.d) - 6.27 + 23 * lg(c.f)),
    "itu-inh-office-los": (3.76, lambda c: 14.6 * lg(c.d) + 34.62 + 20.3 * lg(c.f)),
    "itu-inh-office-nlos": (5.04, lambda c: 24.6 * lg(c.d) + 29.53 + 23.8 * lg(c.f)),
    "itu-inh-office-los-corridor": (4.07, lambda c: 16.3 * lg(c.d) + 28.12 + 22.5 * lg(c.f)),
    "itu-inh-office-nlos-corridor": (7.63, lambda c: 27.7 * lg(c.d) + 29.27 + 24.8 * lg(c.f)),
    "nyu-rma-los": (1.7, lambda c: line(23.1 * (1 - 0.03 * (c.hb - 35) / 35), 32.4, 20)(c)),
    "nyu-rma-nlos": (6.7, lambda c: line(30.7 * (1 - 0.049 * (c.hb - 35) / 35), 32.4, 20)(c)),
    "measured28-inh-office-los-ci": (1.7, lambda c: c.fspl + 14.5 * lg(c.d)),
    "measured28-inh-office-los-fi": (1.7, line(14, 61.9, 0)),
    "measured28-inh-office-nlos-ci": (3.4, lambda c: c.fspl + 21.8 * lg(c.d)),
    "measured28-inh-office-nlos-fi": (3.3, line(22, 61.2, 0)),
}

# Both sides of every breakpoint, and of every floor at the LOS loss.
CASES = [
    Case(g, f, hb, hu)
    for g in (1.2, 5, 30, 200, 4000)
    for f in (0.9, 3.5, 28, 73)
    for hb, hu in ((3, 1.5), (10, 1.5), (25, 7.5), (60, 22))
]


@pytest.mark.parametrize("name", PATH_LOSS_MODELS)
def test_every_model_equals_its_printed_formula(name):
    sigma_db, formula = PRINTED[name]
    g, f, hb, hu = np.array(CASES).T
    model = path_loss_model(name)
    assert model(g, f * 1e9, hb, hu) == pytest.approx([formula(case) for case in CASES], abs=1e-9)
    assert model.sigma_db == sigma_db


def test_no_printed_model_is_missing():
    assert PRINTED.keys() == PATH_LOSS_MODELS.keys()


def test_rural_settings_and_the_deviation_beyond_the_breakpoint():
    loss_db = path_loss_model("3gpp-rma-nlos")(900, 2e9, building_height_m=40, street_width_m=8)
    assert loss_db == pytest.approx(rma_nlos(Case(900, 2, 35, 1.5), w=8, h=40))
    # 2 pi x 35 m x 1.5 m / 0.3 m is 1,099.6 m.
    assert path_loss_model("3gpp-rma-los").link_sigma_db([1099, 1100], 1e9).tolist() == [4, 6]


def test_the_values_of_ns3(data):
    with (data / "peer" / "ns3_path_loss.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 32
    for row in rows:
        scenario = row["scenario"].lower().replace("inh", "inh-office")
        model = path_loss_model(f"3gpp-{scenario}-{'los' if row['los'] == '1' else 'nlos'}")
        link = (float(row[key]) for key in ("distance_2d_m", "frequency_hz", "h_bs_m", "h_ut_m"))
        assert model(*link) == pytest.approx(float(row["expected_path_loss_db"]), abs=0.01)


@pytest.mark.parametrize("model", PATH_LOSS_MODELS.values(), ids=PATH_LOSS_MODELS)
def test_results_broadcast_and_stay_finite_on_odd_links(model):
    heights_m = np.array([0.5, 1.0, 1.5])
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        loss_db = model([0, 50], [[1e9], [9e10]], heights_m[:, None, None], heights_m[:, None, None, None])
    assert loss_db.shape == (3, 3, 2, 2)
    assert np.isfinite(loss_db).all()


def test_one_warning_outside_the_range_and_none_inside():
    model = path_loss_model("3gpp-rma-nlos")
    with warnings.catch_warnings(action="error"):
        model([10, 5000], 30e9)
    with pytest.warns(RaymapWarning, match="0.5 to 30 GHz, not 60 GHz.*10 to 5000 m, not 6000 m") as caught:
        model([10, 6000], 60e9)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("3GPP_UMa_NLOS", "3gpp-uma-nlos"),
        ("5gcm-umi-nlos", "5gcm-umi-nlos-ci"),
        ("5gcm-uma-los-ci", "5gcm-uma-los"),
        ("3gpp-inh-office-nlos-abg", "3gpp-inh-office-nlos"),
    ],
)
def test_other_spellings_of_a_name(typed, name):
    assert path_loss_model(typed).name == name


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 28e9), "distance of -1"),
        ((np.nan, 28e9), "nan"),
        ((10, 28), "give 28e9"),
        ((10, 28e9, 0), "height"),
    ],
)
def test_impossible_links(arguments, message):
    with pytest.raises(InputError, match=message):
        path_loss_model("3gpp-umi-los")(*arguments)
