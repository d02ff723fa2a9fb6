"""calibration.json. docs/calibration.md describes it."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from raymap.formats.results.versioned_json import Entry, read_document, write_document

_KIND = "raymap calibration"
_MOST_DB = 1000.0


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
class Variance:
    """The expected squared error: a constant, and a part for each dB of loss beyond free space."""

    constant_db2: float
    db2_per_db: float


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


def write_calibration(calibration: Calibration, findings: Mapping[str, Any], path: Path) -> None:
    """`findings` are for people and scripts. Those under "materials" join each material's entry."""
    content = asdict(calibration)
    materials = {
        name: {**about, **content["materials"].get(name, asdict(MaterialChange()))}
        for name, about in findings["materials"].items()
    }
    write_document(_KIND, {**content, **findings, "materials": materials}, path)


def read_calibration(path: str | os.PathLike[str]) -> Calibration:
    """From the file, or from the folder that holds it."""
    inside = Path(path) / "calibration.json"
    file = inside if os.path.isfile(inside) else path  # noqa: PTH113
    document = read_document(_KIND, file, "the calibration.json that `raymap calibrate` writes")
    power = document["assumed_power_dbm"]
    return Calibration(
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


def _db(entry: Entry) -> float:
    return entry.number(-_MOST_DB, _MOST_DB)
