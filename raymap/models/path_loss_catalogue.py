"""Every published path-loss model, by body. Within a scenario, the first form listed is the default."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import FloatArray
from raymap.models import cellular, forms
from raymap.models.entries import PathLossModel, Setting
from raymap.models.link import Link, Validity
from raymap.models.sources import (
    FIVE_GCM,
    INDOOR,
    METIS,
    MMMAGIC,
    OPEN_OFFICE,
    OUTDOOR,
    OVERVIEW,
    P_1238,
    P_1411,
    SIXTY_GHZ,
    TR_38901,
)


class _Law(NamedTuple):
    form: str
    formula: Callable[..., FloatArray]


class _Family(NamedTuple):
    """What the models of one scenario share."""

    scenario: str
    source: str
    validity: Validity
    tx_height_m: float
    rx_height_m: float = 1.5
    is_indoor: bool = False

    def model(self, ending: str, law: _Law, sigma_db: float, **extras: Any) -> PathLossModel:
        name = f"{self.scenario}-{ending}"
        shared = self.source, self.validity, self.tx_height_m, self.rx_height_m
        return PathLossModel(
            name, law.form, law.formula, sigma_db, *shared, _is_indoor=self.is_indoor, **extras
        )

    def within(self, **ranges: tuple[float, float]) -> "_Family":
        return self._replace(validity=replace(self.validity, **ranges))


def _law(form: str, function: Callable[..., FloatArray], *parameters: float, **options: bool) -> _Law:
    return _Law(form, lambda link: function(link.distance_3d_m, link.frequency_hz, *parameters, **options))


def _ci(n: float, rounded: bool = True) -> _Law:
    return _law("ci", forms.close_in, n, rounded=rounded)


def _cif(n: float, b: float, f0_ghz: float) -> _Law:
    return _law("cif", forms.close_in_frequency, n, b, f0_ghz, rounded=True)


def _abg(alpha: float, beta: float, gamma: float) -> _Law:
    return _law("abg", forms.alpha_beta_gamma, alpha, beta, gamma)


def _cih(n: float, b: float) -> _Law:
    def formula(link: Link) -> FloatArray:
        return forms.close_in_height(
            link.distance_3d_m, link.frequency_hz, link.tx_height_m, n, b, 35, rounded=True
        )

    return _Law("cih", formula)


def _fi(slope: float, intercept_db: float) -> _Law:
    return _Law("fi", lambda link: forms.floating_intercept(link.distance_3d_m, slope, intercept_db))


def _along_ground(law: _Law) -> _Law:
    return law._replace(formula=lambda link: law.formula(link._replace(distance_3d_m=link.distance_2d_m)))


def _at_least(floor: _Law, law: _Law) -> _Law:
    return law._replace(formula=lambda link: np.maximum(floor.formula(link), law.formula(link)))


_FROM_1_M = (1, inf)
_ABOVE_6_GHZ = Validity((6, 100), distance_3d_m=_FROM_1_M)
_URBAN = Validity((0.5, 100), distance_2d_m=(10, 5000), rx_height_m=(1.5, 22.5))
_GROUND_DISTANCE = "Takes the 2D distance, so heights play no part."


def _free_space() -> Iterator[PathLossModel]:
    family = _Family("free", f"Friis, in {SIXTY_GHZ}, eq. 1", Validity(), 1.5)
    yield family.model("space", _law("friis", forms.free_space), 0.0)


def _tr_38901() -> Iterator[PathLossModel]:
    umi = _Family("3gpp-umi", f"{TR_38901}, Table IV", _URBAN, 10).within(tx_height_m=(10, 10))
    yield umi.model("los", _Law("breakpoint", cellular.umi_los), 4.0)
    yield umi.model("nlos", _Law("abg", cellular.umi_nlos), 7.82)
    yield umi.model("nlos-ci", _ci(3.19), 8.2)

    uma = _Family("3gpp-uma", f"{TR_38901}, Table V", _URBAN, 25).within(tx_height_m=(25, 25))
    note = "The environment height is 1 m. The standard draws it at random for receivers above 13 m."
    yield uma.model("los", _Law("breakpoint", cellular.uma_los), 4.0, note=note)
    yield uma.model("nlos", _Law("abg", cellular.uma_nlos), 6.0)
    yield uma.model("nlos-ci", _ci(3.0), 7.8)

    rural = Validity((0.5, 30), distance_2d_m=(10, 10_000), tx_height_m=(10, 150), rx_height_m=(1, 10))
    rma = _Family("3gpp-rma", f"{TR_38901}, eqs. 17-19", rural, 35)
    buildings = {"building_height_m": Setting(5, 5, 50)}
    yield rma.model(
        "los",
        _Law("breakpoint", cellular.rma_los),
        4.0,
        _settings=buildings,
        _sigma_formula=cellular.rma_los_sigma,
        note="The deviation is 6 dB beyond the breakpoint.",
    )
    yield rma.within(distance_2d_m=(10, 5000)).model(
        "nlos",
        _Law("macrocell", cellular.rma_nlos),
        8.0,
        _settings=buildings | {"street_width_m": Setting(20, 5, 50)},
    )

    source = f"3GPP TR 38.901 V16.1.0, in {SIXTY_GHZ}, section 4.1, and {OVERVIEW}, Table VII"
    office = _Family(
        "3gpp-inh-office", source, Validity((0.5, 100), distance_3d_m=(1, 150)), 3, is_indoor=True
    )
    yield office.model("los", _ci(1.73), 3.0)
    yield office.model("nlos", _at_least(_ci(1.73), _abg(3.83, 17.30, 2.49)), 8.03)
    yield office.model("nlos-ci", _ci(3.19), 8.29)


def _five_gcm_outdoor() -> Iterator[PathLossModel]:
    canyon = _Family("5gcm-umi", f"{FIVE_GCM}, Table IV", _ABOVE_6_GHZ, 10)
    yield canyon.model("los", _ci(2.1), 3.76)
    yield canyon.model("nlos-ci", _ci(3.17), 8.09)
    yield canyon.model("nlos-abg", _abg(3.53, 22.4, 2.13), 7.82)

    earlier = _Family("5gcm-umi-2016", f"{OUTDOOR}, Table III", _ABOVE_6_GHZ, 10).within(
        frequency_ghz=(0.5, 100)
    )
    yield earlier.model("los", _ci(1.98, rounded=False), 3.1)
    yield earlier.model("nlos-ci", _ci(3.19, rounded=False), 8.2)
    yield earlier.model("nlos-abg", _abg(3.48, 21.02, 2.34), 7.8)

    square = canyon._replace(scenario="5gcm-umi-square")
    yield square.model("los", _ci(1.85), 4.2)
    yield square.model("nlos-ci", _ci(2.89), 7.1)
    yield square.model("nlos-abg", _abg(4.14, 3.66, 2.43), 7.0)

    uma = _Family("5gcm-uma", f"{FIVE_GCM}, Table V", _ABOVE_6_GHZ, 25)
    yield uma.model("los", _ci(2.0), 4.1)
    yield uma.model("nlos-ci", _ci(3.0), 6.8)
    yield uma.model("nlos-abg", _abg(3.4, 19.2, 2.3), 6.5)


def _five_gcm_indoor() -> Iterator[PathLossModel]:
    dual_cif, dual_abg = forms.dual_close_in_frequency, forms.dual_alpha_beta_gamma

    office = _Family("5gcm-inh-office", f"{FIVE_GCM}, Table VI", _ABOVE_6_GHZ, 3, is_indoor=True)
    yield office.model("los", _ci(1.73), 3.02)
    yield office.model("nlos-cif", _cif(3.19, 0.06, 24.2), 8.29)
    yield office.model("nlos-abg", _abg(3.83, 17.30, 2.49), 8.03)
    note = f"b1 is 0.12, as in {INDOOR}; {OVERVIEW} print 0.06."
    yield office.model(
        "nlos-cif-dual", _law("cif-dual", dual_cif, 2.51, 0.12, 4.25, 0.04, 24.1, 7.8), 7.65, note=note
    )
    yield office.model("nlos-abg-dual", _law("abg-dual", dual_abg, 1.7, 33.0, 2.49, 4.17, 6.9), 7.78)

    mall = office._replace(scenario="5gcm-inh-mall")
    yield mall.model("los", _ci(1.73), 2.01)
    yield mall.model("nlos-cif", _cif(2.59, 0.01, 39.5), 7.40)
    yield mall.model("nlos-abg", _abg(3.21, 18.09, 2.24), 6.97)
    note = "The papers differ on the sign of b1, and none settles it. It is -0.01 here, in both branches."
    yield mall.model(
        "nlos-cif-dual", _law("cif-dual", dual_cif, 2.43, -0.01, 8.36, 0.39, 39.5, 110), 6.26, note=note
    )
    yield mall.model("nlos-abg-dual", _law("abg-dual", dual_abg, 2.9, 22.17, 2.24, 11.47, 147), 6.36)


def _metis() -> Iterator[PathLossModel]:
    umi = _Family("metis-umi", f"{METIS}, eqs. 9-13", Validity((0.8, 60), distance_3d_m=(10, 500)), 10)
    yield umi.model("los", _Law("breakpoint", cellular.metis_umi_los), 3.1)
    below_6_ghz = umi._replace(validity=_URBAN).within(frequency_ghz=(0.45, 6))
    yield below_6_ghz.within(distance_2d_m=(10, 2000), tx_height_m=(10, 10)).model(
        "nlos", _Law("abg", cellular.metis_umi_nlos), 4.0
    )

    uma = _Family("metis-uma", f"{METIS}, Table V", below_6_ghz.validity, 25).within(tx_height_m=(25, 25))
    yield uma.model("los", _Law("breakpoint", cellular.uma_los), 4.0)
    streets = dict.fromkeys(("building_height_m", "street_width_m"), Setting(20, 20, 20))
    yield uma.model("nlos", _Law("macrocell", cellular.metis_uma_nlos), 6.0, _settings=streets)

    mall = _Family(
        "metis-inh-mall", f"{METIS}, Table VII", Validity((61, 65), tx_height_m=(2, 2)), 2, 2, is_indoor=True
    )
    los, nlos = (mall.within(rx_height_m=(2, 2), distance_2d_m=span) for span in ((1.5, 13.4), (4, 16.1)))
    yield los.model("los", _along_ground(_fi(1.84, 68.8)), 2.0, note=_GROUND_DISTANCE)
    yield nlos.model("nlos", _along_ground(_fi(0.359, 94.3)), 2.0, note=_GROUND_DISTANCE)


def _mmmagic() -> Iterator[PathLossModel]:
    umi = _Family("mmmagic-umi", f"{MMMAGIC}, Table IV", _ABOVE_6_GHZ, 10)
    yield umi.model("los", _abg(1.92, 32.9, 2.08), 2.0)
    yield umi.model("nlos", _abg(4.5, 31.0, 2.0), 7.82)

    office = _Family("mmmagic-inh-office", f"{MMMAGIC}, Table VII", _ABOVE_6_GHZ, 3, is_indoor=True)
    los = _abg(1.38, 33.6, 2.03)
    yield office.model("los", los, 1.18)
    yield office.model("nlos", _at_least(los, _abg(3.69, 15.2, 2.68)), 8.03)


def _ieee_802_11ad() -> Iterator[PathLossModel]:
    office = _Family(
        "ieee-inh-office", f"IEEE 802.11ad, in {OVERVIEW}, Table VII", Validity((57, 63)), 3, is_indoor=True
    )
    cubicle = office._replace(source=f"IEEE 802.11ad, in {SIXTY_GHZ}, Table 3")
    yield office.model("los", _along_ground(_abg(2.0, 32.5, 2.0)), 0.0, note=_GROUND_DISTANCE)
    yield office.model("los-sta-ap", _abg(2.0, 32.5, 2.0), 0.0)
    yield cubicle.model("nlos-cubicle", _along_ground(_abg(1.8, 44.2, 2.0)), 1.5, note=_GROUND_DISTANCE)
    yield office.model("nlos-sta-sta", _along_ground(_abg(0.6, 51.5, 2.0)), 3.3, note=_GROUND_DISTANCE)
    yield office.model("nlos-sta-ap", _abg(1.4, 45.5, 2.0), 3.0)


def _itu() -> Iterator[PathLossModel]:
    below_roofs = _Family("itu-umi", P_1411, Validity(), 10)
    over_roofs = _Family("itu-uma", P_1411, Validity(), 25)
    office = _Family("itu-inh-office", P_1238, Validity(), 3, is_indoor=True)
    for family, ending, law, sigma_db, bands_ghz, span_m in (
        (below_roofs, "los", _abg(2.12, 29.2, 2.11), 5.06, (0.8, 82), (5, 660)),
        (below_roofs, "nlos-high-rise", _abg(4.0, 10.2, 2.36), 7.6, (0.8, 82), (30, 715)),
        (below_roofs, "nlos-low-rise", _abg(5.06, -4.68, 2.02), 9.33, (10, 73), (30, 250)),
        (below_roofs, "nlos-residential", _abg(3.01, 18.8, 2.07), 3.07, (0.8, 73), (30, 170)),
        (over_roofs, "los", _abg(2.29, 28.6, 1.96), 3.48, (2.2, 73), (55, 1200)),
        (over_roofs, "nlos", _abg(4.39, -6.27, 2.3), 6.89, (2.2, 66.5), (260, 1200)),
        (office, "los", _abg(1.46, 34.62, 2.03), 3.76, (0.3, 83.5), (2, 27)),
        (office, "nlos", _abg(2.46, 29.53, 2.38), 5.04, (0.3, 82), (4, 30)),
        (office, "los-corridor", _abg(1.63, 28.12, 2.25), 4.07, (0.3, 83.5), (2, 160)),
        (office, "nlos-corridor", _abg(2.77, 29.27, 2.48), 7.63, (0.625, 83.5), (4, 94)),
    ):
        yield family.within(frequency_ghz=bands_ghz, distance_3d_m=span_m).model(ending, law, sigma_db)


def _campaigns() -> Iterator[PathLossModel]:
    rural = Validity(distance_3d_m=_FROM_1_M, tx_height_m=(10, 150))
    rma = _Family("nyu-rma", f"NYU WIRELESS, in {OVERVIEW}, eqs. 20 and 21", rural, 35)
    yield rma.model("los", _cih(2.31, -0.03), 1.7)
    yield rma.model("nlos", _cih(3.07, -0.049), 6.7)

    sounded = Validity((27.7, 28.3), distance_3d_m=_FROM_1_M)  # The sounder's 600 MHz.
    office = _Family("measured28-inh-office", f"{OPEN_OFFICE}, Table II", sounded, 1.75, 1.75, is_indoor=True)
    note = "The paper's table swaps the labels of slope and intercept."
    yield office.model("los-ci", _ci(1.45, rounded=False), 1.7)
    yield office.model("los-fi", _fi(1.4, 61.9), 1.7, note=note)
    yield office.model("nlos-ci", _ci(2.18, rounded=False), 3.4)
    yield office.model("nlos-fi", _fi(2.2, 61.2), 3.3, note=note)


_BODIES = (
    _free_space,
    _tr_38901,
    _five_gcm_outdoor,
    _five_gcm_indoor,
    _metis,
    _mmmagic,
    _ieee_802_11ad,
    _itu,
    _campaigns,
)
PATH_LOSS_MODELS = {model.name: model for body in _BODIES for model in body()}
