"""The rig file."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from polewatch.site import Table
from polewatch.site.toml import read_toml
from polewatch.site.units import quantity

MAX_FILE_BYTES = 20_000
BENCH_SITE = Path(__file__).parents[1] / "site.toml"

Volts = Annotated[float, quantity("V", "a voltage", "1 V", "1 mV", "10 V")]


class Shaker(Table):
    stroke: Annotated[float, quantity("m", "a length", "100 mm", "1 mm", "2 m")]  # peak to peak
    velocity: Annotated[float, quantity("m/s", "a speed", "0.75 m/s", "0.01 m/s", "5 m/s")]
    acceleration: Annotated[float, quantity("gn", "an acceleration", "3 g", "0.05 g", "100 g")]
    voltage: Volts  # the peak that the amplifier's input may see
    volts_per_g: Volts  # roughly; it only sizes the first, gentle test


class Instrument(Table):
    resource: str
    model: str


class Generator(Instrument):
    model: str = "keysight-33500"


class Reference(Instrument):
    volts_per_g: Volts
    model: str = "keysight-34465a"


class Supply(Instrument):
    voltage: Annotated[float, quantity("V", "a voltage", "5.1 V", "1 V", "30 V")]
    current: Annotated[float, quantity("A", "a current", "3 A", "0.01 A", "10 A")]
    sensor_relay: Annotated[float, quantity("V", "a voltage", "5 V", "1 V", "30 V")] | None = None
    model: str = "keysight-e364xa"


class Wind(Table):
    port: str


class Settings(Table):
    version: Literal[1] = 1
    site: Path = BENCH_SITE
    axis: Literal["x", "y", "z"] = "x"
    listen: str = Field(default="127.0.0.1:0", pattern=r"^[\w.-]+:\d{1,5}$")
    recording: Path | None = None
    shaker: Shaker
    generator: Generator
    reference: Reference
    supply: Supply | None = None
    wind: Wind | None = None


def load_settings(path: Path) -> Settings:
    tables, origin = read_toml(path, "rig file", MAX_FILE_BYTES, "Start from hil_tests/bench.example.toml.")
    settings = origin.check(Settings, tables)
    recording = settings.recording and path.parent / settings.recording
    return settings.model_copy(update={"site": path.parent / settings.site, "recording": recording})
