"""calibration.json. docs/calibration.md describes it."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from raymap.arrays import FloatArray
from raymap.fitting.kriging import Covariance
from raymap.fitting.trend import Reach, Trend
from raymap.formats.results.versioned_json import Entry, read_document, write_document

_KIND = "raymap calibration"
_MOST_DB = 1000.0
_MOST_READINGS = 10_000


@dataclass(frozen=True)
class MaterialChange:
    extra_loss_db: float = 0.0
    reflection_loss_db: float = 0.0


@dataclass(frozen=True)
class Anchor:
    """A surveyed transmitter, and how much more its links lost than the others'."""

    position: tuple[float, ...]
    offset_db: float


@dataclass(frozen=True)
class Sector:
    """Where a surveyed transmitter points. `transmitter` is its number among the anchors."""

    transmitter: int
    bearing_deg: float
    downtilt_deg: float


@dataclass(frozen=True)
class Variance:
    """The expected squared error: a constant, and a part for each dB of loss beyond free space."""

    constant_db2: float
    db2_per_db: float

    def sigma_db(self, excess_db: FloatArray, unknown: FloatArray) -> FloatArray:
        """`unknown` is the share that the readings nearby leave."""
        return np.sqrt((self.constant_db2 + self.db2_per_db * np.maximum(excess_db, 0.0)) * unknown)


@dataclass(frozen=True)
class Calibration:
    """All that a prediction takes over from a calibration."""

    map: str
    map_size_m: tuple[float, ...]
    frequency_ghz: float
    tracing: Mapping[str, Any]
    materials: Mapping[str, MaterialChange]
    clutter_db_per_m: float = 0.0
    people_per_m2: float = 0.0
    floor_m: float = 0.0
    seed: int = 0
    quantity: str = "path_loss_db"
    offset_db: float = 0.0
    """Added to the loss: to `path_loss_db` if that was measured, and else only on the way to `rx_power_dbm`."""
    assumed_power_dbm: float | None = None
    """What the offset counts from, if the survey's transmit power was not known."""
    elevation_loss_db: float = 0.0
    """What the antennas lose on an upright link. It goes with the squared sine of the elevation."""
    transmitters: tuple[Anchor, ...] = ()
    variance: Mapping[str, Variance] = field(default_factory=dict)
    """For a "surveyed" transmitter and a "new" one."""


@dataclass(frozen=True)
class SurveyCalibration(Calibration):
    """With what a survey has added since version 2. The defaults add nothing."""

    trend: Trend | None = None
    sectors: tuple[Sector, ...] = ()
    sector_depths: tuple[float, ...] = (1.0, 0.0)
    """How many times the usual pattern the sectors lose, across and upright."""
    covariance: Covariance | None = None
    readings: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    """Each is its transmitter's number, the receiver's x, y and z, the residual, and its own noise in dB."""


def write_calibration(calibration: Calibration, findings: Mapping[str, Any], path: Path) -> None:
    """`findings` are for people and scripts. Those under "materials" join each material's entry."""
    content = asdict(calibration)
    materials = {
        name: {**about, **content["materials"].get(name, asdict(MaterialChange()))}
        for name, about in findings["materials"].items()
    }
    readings = {"readings": content.pop("readings")} if "readings" in content else {}  # Last: they are many.
    write_document(_KIND, {**content, **findings, "materials": materials, **readings}, path)


def read_calibration(path: str | os.PathLike[str]) -> Calibration:
    """From the file, or from the folder that holds it."""
    inside = Path(path) / "calibration.json"
    file = inside if os.path.isfile(inside) else path  # noqa: PTH113
    document = read_document(_KIND, file, "the calibration.json that `raymap calibrate` writes")
    power = document["assumed_power_dbm"]
    calibration = Calibration(
        map=document["map"].text(),
        map_size_m=tuple(size.number(0) for size in document["map_size_m"].entries(3)),
        frequency_ghz=document["frequency_ghz"].number(0.5, 100),
        tracing={name: entry.value for name, entry in document["tracing"].items()},
        materials={
            name: MaterialChange(
                _db(entry["extra_loss_db"]), entry["reflection_loss_db"].number(-40, _MOST_DB)
            )
            for name, entry in document["materials"].items()
        },
        clutter_db_per_m=document["clutter_db_per_m"].number(0, 100),
        people_per_m2=document["people_per_m2"].number(0, 10),
        floor_m=document["floor_m"].number(),
        seed=int(document["seed"].number(0)),
        quantity=document["quantity"].text("path_loss_db", "rssi_dbm"),
        offset_db=_db(document["offset_db"]),
        assumed_power_dbm=None if power.value is None else _db(power),
        elevation_loss_db=_db(document["elevation_loss_db"]),
        transmitters=tuple(
            Anchor(tuple(axis.number() for axis in entry["position"].entries(3)), _db(entry["offset_db"]))
            for entry in document["transmitters"].entries()
        ),
        variance={
            name: Variance(
                *(document["variance"][name][key].number(0) for key in ("constant_db2", "db2_per_db"))
            )
            for name in ("surveyed", "new")
            if document["variance"].items()
        },
    )
    return calibration if document["covariance"].value is None else _with_survey(calibration, document)


def _with_survey(calibration: Calibration, document: Entry) -> SurveyCalibration:
    last = len(calibration.transmitters) - 1
    rows = document["readings"].entries()
    if len(rows) > _MOST_READINGS:
        raise document["readings"].fault(f"may hold at most {_MOST_READINGS:,} links")
    readings = []
    for row in rows:
        sender, *place, residual, noise = row.entries(6)
        numbers = sender.number(0, last), *(axis.number() for axis in place)
        readings.append((*numbers, _db(residual), noise.number(0, _MOST_DB)))
    return SurveyCalibration(
        **vars(calibration),
        trend=None if document["trend"].value is None else _trend(document["trend"]),
        sectors=tuple(
            Sector(
                int(entry["transmitter"].number(0, last)),
                entry["bearing_deg"].number(-360, 360),
                entry["downtilt_deg"].number(-180, 180),
            )
            for entry in document["sectors"].entries()
        ),
        sector_depths=tuple(each.number(0, 100) for each in document["sector_depths"].entries(2)),
        covariance=Covariance(
            *(document["covariance"][each.name].number(1e-6, 1e9) for each in fields(Covariance))
        ),
        readings=tuple(readings),
    )


def _trend(entry: Entry) -> Trend:
    reach = entry["reach"]
    return Trend(
        trust=entry["trust"].number(0, 2),
        level_db=_db(entry["level_db"]),
        slope_db_per_decade=_db(entry["slope_db_per_decade"]),
        out_of_sight_db=_db(entry["out_of_sight_db"]),
        indoor_db=_db(entry["indoor_db"]),
        wall_db={name: _db(each) for name, each in entry["wall_db"].items()},
        reach=Reach(
            nearest_m=reach["nearest_m"].number(1e-3),
            furthest_m=reach["furthest_m"].number(1e-3),
            shadow_db=reach["shadow_db"].number(),
            walls={name: each.number(0) for name, each in reach["walls"].items()},
        ),
    )


def _db(entry: Entry) -> float:
    return entry.number(-_MOST_DB, _MOST_DB)
