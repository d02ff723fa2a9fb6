"""The rows of a job's tables, part by part, from what was traced."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from raymap.channel.links import STATISTICS
from raymap.engine.columns import Arrays, as_texts, labels
from raymap.inputs.lonlat import lonlat_columns
from raymap.jobs.job import Job, Part
from raymap.jobs.stores import Store
from raymap.studies.calibrate.corrections import Corrections
from raymap.studies.predict.best_server import Servers

LINK_COLUMNS = (
    *("tx", "rx", "x", "y", "z", "frequency_ghz", "distance_m", "los", "path_loss_db", "coherent_loss_db"),
    *("rx_power_dbm", "n_paths", "delay_spread_ns", "indoor", "is_best_server", "sinr_db", *STATISTICS),
    "remainder_share",
)
"""Those that every table of links has."""

_PATH_ROWS = 100_000


def link_rows(job: Job, store: Store) -> Iterator[Arrays]:
    """A link's SINR needs all transmitters, so the parts are read twice."""
    servers = Servers(*job.shape[1:], job.noise_dbm)
    names = dict.fromkeys(LINK_COLUMNS)
    corrections = (
        None if job.calibration is None else Corrections(job.calibration, job.tracer.scene, job.interiors)
    )
    for part in job.parts:
        columns = _own_columns(job, store, part, corrections)
        servers.add(part.tx, part.span, columns["rx_power_dbm"])
        names |= dict.fromkeys(columns)
    # Only the parts with an array at one end have the columns of its beams.
    further = sorted(
        list(names)[len(LINK_COLUMNS) :], key=lambda name: (name[:3] != "tx_", name[:3] != "rx_")
    )
    tx_labels, rx_labels = labels(job.transmitters), labels(job.receivers)
    for part in job.parts:
        columns = _own_columns(job, store, part, corrections)
        columns |= servers.columns(part.tx, part.span, columns["rx_power_dbm"])
        columns |= {"tx": tx_labels[[part.tx]], "rx": rx_labels[part.span, None]}
        columns = {name: columns.get(name, np.array(np.nan)) for name in (*LINK_COLUMNS, *further)}
        columns |= lonlat_columns(job.recipe.site, job.receivers.positions[part.span, None])
        yield {name: _spread(values, (part.size, job.shape[2])) for name, values in columns.items()}


def _spread(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    spread = np.empty(shape, np.int64 if values.dtype == bool else values.dtype)
    spread[:] = values
    return spread.ravel()


def _own_columns(job: Job, store: Store, part: Part, corrections: Corrections | None) -> Arrays:
    """Those that the other transmitters play no part in."""
    columns, (transmitter, receivers) = store.get(part, "links"), job.points_of(part)
    columns |= {axis: receivers[:, index, None] for index, axis in enumerate("xyz")}
    columns["frequency_ghz"] = np.divide(job.recipe.frequencies_hz, 1e9)
    columns["distance_m"] = np.linalg.norm(receivers - transmitter, axis=1, keepdims=True)
    columns["rx_power_dbm"] = np.asarray(job.transmitters.powers_dbm)[part.tx] - columns["path_loss_db"]
    if corrections is not None:
        antennas = job.recipe.antennas
        own = () if antennas is None else (antennas[0][part.tx], antennas[1][part.span])
        columns |= corrections.columns(columns, transmitter, *own)
    return columns


def path_rows(job: Job, store: Store) -> Iterator[Arrays]:
    tx_labels, rx_labels = labels(job.transmitters), labels(job.receivers)
    for part in job.parts:
        whole = store.get(part, "paths")
        for start in range(0, max(len(whole["rx"]), 1), _PATH_ROWS):
            columns = {name: values[start : start + _PATH_ROWS] for name, values in whole.items()}
            rx, band = columns.pop("rx"), columns.pop("band")
            yield {
                "tx": np.repeat(tx_labels[[part.tx]], len(rx)),
                "rx": rx_labels[part.span][rx],
                "frequency_ghz": np.divide(job.recipe.frequencies_hz, 1e9)[band],
                **columns,
                "interactions": as_texts(columns["interactions"]),
            }


def frames(rows: Iterable[Arrays]) -> Iterator[pd.DataFrame]:
    return (pd.DataFrame(columns, copy=False) for columns in rows)


def whole_table(rows: Iterable[Arrays]) -> pd.DataFrame:
    pieces = list(rows)
    return pd.DataFrame(
        {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in list(pieces[0])}, copy=False
    )
