"""Each model against its formula, typed as its paper prints it."""

from math import exp, log10

import numpy as np
import pytest

from raymap.models import los_model
from raymap.models.los_catalogue import LOS_MODELS

pytestmark = pytest.mark.filterwarnings("ignore::raymap.RaymapWarning")


def street(d, d1, d2):
    return min(d1 / d, 1) * (1 - exp(-d / d2)) + exp(-d / d2)


def macro(d, h, d1, d2):
    g = 0 if d <= 18 else 1.25e-6 * d**3 * exp(-d / 150)
    return min(1, street(d, d1, d2) * (1 + (0 if h < 13 else ((h - 13) / 10) ** 1.5 * g)))


def mixed(d, h):
    return 1 if d <= 1.2 else exp(-(d - 1.2) / 4.7) if d < 6.5 else exp(-(d - 6.5) / 32.6) * 0.32


def a1(d, d1, a, b):
    return 1 if d <= d1 else max(0, 1 - 0.9 * (1 - (a - b * log10(d)) ** 3) ** (1 / 3))


PRINTED = {
    "3gpp-umi-plos": lambda d, h: street(d, 18, 36),
    "3gpp-uma-plos": lambda d, h: macro(d, h, 18, 63),
    "3gpp-rma-plos": lambda d, h: 1 if d <= 10 else exp(-(d - 10) / 1000),
    "3gpp-inh-office-plos-mixed": mixed,
    "3gpp-inh-office-plos-open": lambda d, h: (
        1 if d <= 5 else exp(-(d - 5) / 70.8) if d < 49 else exp(-(d - 49) / 211.7) * 0.54
    ),
    "5gcm-umi-plos": lambda d, h: street(d, 20, 39),
    "5gcm-umi-plos-squared": lambda d, h: street(d, 22, 100) ** 2,
    "5gcm-uma-plos": lambda d, h: macro(d, h, 20, 66),
    "5gcm-uma-plos-squared": lambda d, h: macro(d, h, 20, 160) ** 2,
    "5gcm-inh-office-plos": mixed,
    "metis-umi-plos": lambda d, h: street(d, 18, 36),
    "metis-uma-plos": lambda d, h: macro(d, h, 18, 63),
    "mmmagic-umi-plos": lambda d, h: street(d, 20, 39),
    "mmmagic-inh-office-plos": mixed,
    "itu-inh-plos": lambda d, h: 1 if d <= 18 else exp(-(d - 18) / 27) if d < 37 else 0.5,
    "itu-inh-plos-refit": lambda d, h: 1 if d <= 1.1 else exp(-(d - 1) / 4.9) if d < 9.8 else 0.17,
    "winner2-a1-plos": lambda d, h: a1(d, 2.5, 1.24, 0.61),
    "winner2-a1-plos-refit": lambda d, h: a1(d, 2.6, 1.16, 0.4),
    "winner2-b3-plos": lambda d, h: 1 if d <= 10 else exp(-(d - 10) / 45),
    "winner2-b3-plos-refit": lambda d, h: 1 if d <= 1 else exp(-(d - 1) / 9.4),
}
DISTANCES_M = [0.5, 1.05, 1.15, 2.55, 4, 6.5, 9.8, 15, 18.05, 21, 37, 49, 120, 450, 5000]


@pytest.mark.parametrize("height_m", [1.5, 16, 23])
@pytest.mark.parametrize("name", sorted(PRINTED.keys() | LOS_MODELS.keys()))
def test_every_model_equals_its_printed_formula(name, height_m):
    expected = [PRINTED[name](distance_m, height_m) for distance_m in DISTANCES_M]
    assert los_model(name)(DISTANCES_M, height_m) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("model", LOS_MODELS.values(), ids=LOS_MODELS)
def test_it_is_a_probability_from_zero_distance_on(model):
    probability = model(np.r_[0, np.geomspace(0.01, 1e5, 3000)], 23)
    assert probability[0] == 1
    assert ((probability >= 0) & (probability <= 1)).all()
