"""What the page may ask for."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from raymap.inputs.saved_radios import antenna_of_kind
from raymap.site import Transmitter


class Ask(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Antenna(Ask):
    """A few kinds, and not the text that `predict` takes, since that may name a file."""

    kind: Literal["isotropic", "dipole", "sector", "horn", "array"] = "isotropic"
    azimuth_deg: float = 0.0
    downtilt_deg: float = 0.0
    gain_dbi: float = 15.0

    def built(self) -> Any:
        return antenna_of_kind(**self.model_dump())


def antenna_options(antennas: list[Antenna]) -> dict[str, Any]:
    built = [each.built() for each in antennas]
    return {"tx_antenna": built} if any(built) else {}


class Sender(Ask):
    name: str
    position: tuple[float, float, float]
    power_dbm: float = Field(ge=-200, le=200)
    antenna: Antenna = Antenna()

    def transmitter(self) -> Transmitter:
        return Transmitter(self.name, self.position, self.power_dbm)


class OpenAsk(Ask):
    name: str
    page: int = 1
    units: str | None = None
    wall_layers: tuple[str, ...] = ()

    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"name", "page"}, exclude_defaults=True)


class FindAsk(Ask):
    name: str | None = None
    """Of the file that is sent. With none, it is the one that the command named."""
    page: int = 1
    width_m: float | None = Field(None, gt=0)


class SaveAsk(Ask):
    map: str
    version: str | None = None
    """Of the file to replace. With none, the page downloads the map."""


class PlanAsk(Ask):
    map: str
    """A native map as text, without its transmitters and pictures, so that it is parsed only when it changes."""
    storey: str | None = None


class MountAsk(PlanAsk):
    point: tuple[float, float]


class RadioAsk(PlanAsk):
    frequency_ghz: float
    rx_height_m: float = 1.5
    transmitters: tuple[Sender, ...] = ()
    area: tuple[float, float, float, float] | None = None
    calibration: str = ""
    """The text of a calibration.json."""

    def options(self) -> dict[str, Any]:
        return {
            "frequency_hz": self.frequency_ghz * 1e9,
            "storey": self.storey,
            "rx_height": self.rx_height_m,
        }


class SurveyFile(Ask):
    name: str
    base64: str


class Reading(Ask):
    transmitter: str
    position: tuple[float, float, float]
    rssi_dbm: float


class SurveyAsk(RadioAsk):
    file: SurveyFile | None = None
    readings: tuple[Reading, ...] = ()
    """Those that were clicked in. They count if there is no file."""


class CoverageAsk(RadioAsk):
    scenario: str | None = None
    preview: bool = False
    """Only the first, coarse map."""


class SpotAsk(RadioAsk):
    point: tuple[float, float]


class PlaceAsk(RadioAsk):
    threshold_dbm: float
    target: float
    power_dbm: float
    antenna: Antenna = Antenna()
