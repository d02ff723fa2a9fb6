"""A survey on the page: its readings, the calibration to them, and that calibration's way into predictions."""

import base64
import binascii
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import raymap
from raymap.app.asks import RadioAsk, SurveyAsk
from raymap.app.files import as_upload, site_of
from raymap.errors import InputError, warn
from raymap.formats.radio.survey_table import read_survey
from raymap.formats.results.calibration_file import Calibration, read_calibration
from raymap.inputs.lonlat import survey_on_map
from raymap.studies.calibrate.local_means import local_means

_USUAL_POWER_DBM = 20.0
_MOST_DOTS, _MOST_TRANSMITTERS = 5000, 50


def readings(ask: SurveyAsk) -> Iterator[dict[str, Any]]:
    """Where a file's readings and transmitters are."""
    site = site_of(ask.map)
    with _measurements(ask) as source:
        survey = survey_on_map(site, read_survey(source, 1e9 * ask.frequency_ghz, None))
        survey = local_means(survey, site.is_outdoor)
    for note in survey.notes:
        warn(note.replace(survey.label, Path(survey.label).name))
    transmitters = np.unique(survey.tx, axis=0)
    yield {
        "links": len(survey.rx),
        "dots": _dots(survey.rx, np.zeros(len(survey.rx))),
        "transmitters": transmitters.round(3).tolist() if len(transmitters) <= _MOST_TRANSMITTERS else [],
    }


def calibration(ask: SurveyAsk) -> Iterator[dict[str, Any]]:
    frequency_hz = 1e9 * ask.frequency_ghz
    with _measurements(ask) as source:
        # The page adds each access point's power itself, so the survey's must be stated.
        power_dbm = ask.transmitters[0].power_dbm if ask.transmitters else _USUAL_POWER_DBM
        is_power = read_survey(source, frequency_hz, None).quantity == "rssi_dbm"
        result = raymap.calibrate(
            site_of(ask.map),
            frequency_hz,
            measurements=source,
            tx_power_dbm=power_dbm if is_power else None,
            storey=ask.storey,
        )
    links = result.links[result.links["censored"] == 0]
    unit, sign = ("dbm", 1) if is_power else ("db", -1)
    errors_db = sign * (links[f"measured_{unit}"] - links[f"calibrated_{unit}"]).to_numpy()
    with tempfile.TemporaryDirectory(prefix="raymap-") as folder:
        result.save(folder)
        text, page = (Path(folder, name).read_text("utf-8") for name in ("calibration.json", "report.html"))
    yield {
        "calibration": text,
        "html": page,
        "summary": result.summary().splitlines()[1:],
        "dots": _dots(links[["rx_x", "rx_y", "rx_z"]].to_numpy(), errors_db),
        "next": result.findings["measure_next"],
    }


def calibration_options(ask: RadioAsk) -> dict[str, Any]:
    return {"calibration": _calibration(ask.calibration)} if ask.calibration else {}


@lru_cache(maxsize=2)
def _calibration(text: str) -> Calibration:
    with as_upload("calibration.json", text.encode(errors="replace")) as path:
        return read_calibration(path)


@contextmanager
def _measurements(ask: SurveyAsk) -> Iterator[Path | pd.DataFrame]:
    if ask.file is None:
        yield _clicked(ask)
        return
    try:
        content = base64.b64decode(ask.file.base64, validate=True)
    except (binascii.Error, ValueError):
        raise InputError("the page sent a broken survey. Load it again.") from None
    with as_upload(ask.file.name, content) as path:
        yield path


def _clicked(ask: SurveyAsk) -> pd.DataFrame:
    senders = {each.name: each for each in ask.transmitters}
    rows = []
    for reading in ask.readings:
        if (sender := senders.get(reading.transmitter)) is None:
            raise InputError(
                f'a reading is of "{reading.transmitter}", which is gone. Choose another, or remove it.'
            )
        is_aimed = sender.antenna.kind in ("sector", "horn", "array")
        aim_deg = (
            ((90 - sender.antenna.azimuth_deg) % 360, sender.antenna.downtilt_deg)
            if is_aimed
            else (None, None)
        )
        rows.append((*sender.position, *reading.position, reading.rssi_dbm, sender.power_dbm, *aim_deg))
    if not rows:
        raise InputError("there are no readings yet. Load a survey, or click some in.")
    ends = [f"{end}_{axis}" for end in ("tx", "rx") for axis in "xyz"]
    columns = [*ends, "rssi_dbm", "tx_power_dbm", "tx_bearing_deg", "tx_downtilt_deg"]
    return pd.DataFrame(rows, columns=columns, dtype=float)


def _dots(rx: np.ndarray, errors_db: np.ndarray) -> list[list[float]]:
    """x, y, z and the mean error at each spot."""
    spots, spot_of = np.unique(rx, axis=0, return_inverse=True)
    dots = np.column_stack([spots, np.bincount(spot_of, errors_db) / np.bincount(spot_of)])
    return list(dots[:: -(-len(dots) // _MOST_DOTS)].round(2).tolist())
