"""Which of `predict`'s keywords the studies that call it pass on."""

from collections.abc import Mapping
from typing import Any

from raymap.engine.settings import check_keywords

_OF_EVERY_LINK = (
    *("calibration", "tx_antenna", "rx_antenna", "tx_power_dbm", "bandwidth_hz", "noise_figure_db"),
    *("people_per_m2", "vehicles_per_m2", "seed", "clusters"),
)


def check_passed_on(keywords: Mapping[str, Any], function: str, *others: str) -> None:
    """They are listed, so that a new keyword of `predict` does not become every study's by accident."""
    check_keywords(keywords, function, *_OF_EVERY_LINK, *others)
