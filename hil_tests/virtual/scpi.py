"""SCPI instruments on loopback. They know only the manuals' commands, and queue an error for any other."""

import re
import socketserver
import threading
from collections.abc import Callable
from io import BufferedIOBase

import numpy as np

from . import shaker
from .world import World

_MAX_MESSAGE_BYTES = 4_100_000
_BLOCK = re.compile(rb"#([1-9])(\d+)")


class Refusal(Exception):
    pass


class Instrument:
    IDENTITY: str
    # Short-form header to its value after *RST, and a pattern or a range for what it takes.
    SETTINGS: tuple[tuple[str, str, str | tuple[float, float]], ...]

    def __init__(self, world: World) -> None:
        self.world = world
        self.log: list[str] = []
        self._errors: list[str] = []
        self._allowed = {header: allowed for header, _, allowed in self.SETTINGS}
        self.actions: dict[str, Callable[[str], str | None]] = {
            "*IDN?": lambda _: self.IDENTITY,
            "*CLS": lambda _: self._errors.clear(),
            "*RST": lambda _: self.reset(),
            "*WAI": lambda _: None,
            "SYST:ERR?": lambda _: self._errors.pop(0) if self._errors else '+0,"No error"',
        }
        self.reset()
        self._server = _Server(self)
        self.resource = f"TCPIP::127.0.0.1::{self._server.server_address[1]}::SOCKET"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def reset(self) -> None:
        self.state = {header: value for header, value, _ in self.SETTINGS}

    def execute(self, message: str, block: bytes = b"") -> str | None:
        self.block, answers = block, []
        for command in message.upper().split(";"):
            header, _, argument = command.strip().removeprefix(":").partition(" ")
            self.log.append(f"{header} {argument}".strip())
            try:
                answers.append(self._obey(header, argument.strip()))
            except Refusal as refusal:
                self._errors = [*self._errors, str(refusal)][:20]
        return ";".join(filter(None, answers)) or None

    def changed(self, header: str) -> None:
        pass

    def _obey(self, header: str, argument: str) -> str | None:
        if header in self.actions:
            return self.actions[header](argument)
        if header.endswith("?") and header[:-1] in self.state:
            return {"ON": "1", "OFF": "0"}.get(self.state[header[:-1]], self.state[header[:-1]])
        if header not in self.state:
            raise Refusal('-113,"Undefined header"')
        allowed = self._allowed[header]
        if isinstance(allowed, str):
            if not re.fullmatch(allowed, argument):
                raise Refusal('-224,"Illegal parameter value"')
        elif not (
            re.fullmatch(r"-?\d+\.?\d*(E[-+]?\d+)?", argument) and allowed[0] <= float(argument) <= allowed[1]
        ):
            raise Refusal('-222,"Data out of range"')
        self.state[header] = argument
        self.changed(header)
        return None


class VirtualGenerator(Instrument):
    IDENTITY = "Virtual,33511B,0,0"
    SETTINGS = (
        ("OUTP", "OFF", "ON|OFF"),
        ("OUTP:LOAD", "50", "INF|50"),
        ("FORM:BORD", "NORM", "NORM|SWAP"),
        ("FUNC", "SIN", "SIN|ARB"),
        ("FUNC:ARB", "", r"\w{1,12}"),
        ("FUNC:ARB:SRAT", "40000", (1e-6, 250e6)),
        ("FUNC:ARB:FILT", "STEP", "NORM|STEP|OFF"),
        ("VOLT", "0.1", (0.002, 20)),
        ("VOLT:UNIT", "VPP", "VPP"),
        ("VOLT:OFFS", "0", (0, 0)),
        ("BURS:STAT", "OFF", "ON|OFF"),
        ("BURS:MODE", "TRIG", "TRIG"),
        ("BURS:NCYC", "1", (1, 1)),
        ("TRIG:SOUR", "IMM", "IMM|BUS"),
    )

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._waveforms: dict[str, np.ndarray] = {}
        self.actions.update({"DATA:VOL:CLE": lambda _: self._waveforms.clear(), "DATA:ARB": self._store})
        self.actions["*TRG"] = self._trigger

    def changed(self, header: str) -> None:
        if self.state["OUTP"] == "OFF":
            self.world.shaker.cut(self.world.second)
        elif not self._is_armed():  # a real one would now play its waveform for ever
            self.world.shaker.has_tripped = True

    def _is_armed(self) -> bool:
        chosen = (self.state["FUNC"], self.state["BURS:STAT"], self.state["TRIG:SOUR"])
        return chosen == ("ARB", "ON", "BUS") and self.state["FUNC:ARB"] in self._waveforms

    def _store(self, argument: str) -> None:
        name = argument.rstrip(", ")
        if name in self._waveforms:
            raise Refusal('+786,"Specified arb waveform already exists"')
        order = "<" if self.state["FORM:BORD"] == "SWAP" else ">"
        samples = np.frombuffer(self.block[: len(self.block) // 4 * 4], f"{order}f4")
        if not (8 <= len(samples) <= 1_000_000 and (np.abs(samples) <= 1).all()):
            raise Refusal('-222,"Data out of range"')
        self._waveforms[name] = samples.astype(float)

    def _trigger(self, _: str) -> None:
        if not self._is_armed():
            raise Refusal('-211,"Trigger ignored"')
        if self.state["OUTP"] == "ON":
            samples, rate_hz = self._waveforms[self.state["FUNC:ARB"]], float(self.state["FUNC:ARB:SRAT"])
            # Set for 50 Ω and feeding an amplifier's high impedance, a generator gives twice the voltage.
            peak = (
                float(self.state["VOLT"]) / np.ptp(samples) * (1 if self.state["OUTP:LOAD"] == "INF" else 2)
            )
            at = np.arange(0, len(samples), rate_hz / shaker.RATE_HZ)
            self.world.shaker.drive(self.world.second, peak * np.interp(at, np.arange(len(samples)), samples))


class VirtualMultimeter(Instrument):
    IDENTITY = "Virtual,34465A,0,0"
    SETTINGS = (
        ("CONF:VOLT:DC", "10", "10"),
        ("VOLT:DC:NPLC", "10", (0.001, 100)),
        ("VOLT:DC:ZERO:AUTO", "ON", "ON|OFF"),
        ("TRIG:SOUR", "IMM", "IMM"),
        ("TRIG:DEL", "0", (0, 0)),
        ("SAMP:SOUR", "IMM", "IMM|TIM"),
        ("SAMP:TIM", "1", (1 / shaker.RATE_HZ, 1)),
        ("SAMP:COUN", "1", (1, 1e9)),
    )
    volts_per_g = 1.0
    _OFFSET_V, _NOISE_V, _MEMORY = 0.012, 30e-6, 50_000

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._noise = np.random.default_rng(2)
        self._second = self._left = 0
        self.actions.update({"INIT": self._begin, "ABOR": self._abort, "R?": self._readings})

    def _abort(self, _: str) -> None:
        self._left = 0

    def _begin(self, _: str) -> None:
        if self.state["SAMP:SOUR"] != "TIM" or float(self.state["VOLT:DC:NPLC"]) / 50 > float(
            self.state["SAMP:TIM"]
        ):
            raise Refusal('-221,"Settings conflict"')
        self._second, self._left = self.world.second, int(float(self.state["SAMP:COUN"]))

    def _readings(self, _: str) -> str:
        step = round(float(self.state["SAMP:TIM"]) * shaker.RATE_HZ)
        count = (self.world.second - self._second) * shaker.RATE_HZ if self._left else 0
        table_g = self.world.shaker.table_g(self._second, count)[::step][: self._left]
        self._second, self._left = self.world.second, self._left - len(table_g)
        volts = (
            table_g * self.volts_per_g + self._OFFSET_V + self._noise.normal(0, self._NOISE_V, len(table_g))
        )
        text = ",".join([f"{reading:+.8E}" for reading in volts[-self._MEMORY :].tolist()])
        return f"#{len(str(len(text)))}{len(text)}{text}"


class VirtualSupply(Instrument):
    """Output 1 feeds the node. Output 2 feeds a relay that opens the sensor's cable."""

    IDENTITY = "Virtual,E3646A,0,0"
    SETTINGS = (
        ("OUTP", "OFF", "ON|OFF"),
        ("INST:NSEL", "1", "1|2"),
        ("VOLT", "0", (0, 8.24)),
        ("CURR", "3", (0, 3.09)),
    )

    def reset(self) -> None:
        super().reset()
        self._volts = {"1": 0.0, "2": 0.0}

    def changed(self, header: str) -> None:
        if header == "VOLT":
            self._volts[self.state["INST:NSEL"]] = float(self.state["VOLT"])
        is_on = self.state["OUTP"] == "ON"
        self.world.is_powered = is_on and self._volts["1"] > 4.6
        self.world.is_unplugged = is_on and self._volts["2"] > 3.5


class _Handler(socketserver.StreamRequestHandler):
    server: "_Server"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        while line := self.rfile.readline(_MAX_MESSAGE_BYTES):
            text, block = _split_block(line, self.rfile)
            if answer := self.server.instrument.execute(text.decode("ascii", "replace"), block):
                self.wfile.write(answer.encode() + b"\n")


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.instrument = instrument

    def handle_error(self, *_: object) -> None:
        """A client that hangs up is no news."""


def _split_block(line: bytes, rest: BufferedIOBase) -> tuple[bytes, bytes]:
    """An IEEE 488.2 block, "#", a digit, that many digits of length, and the bytes, may hold line ends."""
    found = _BLOCK.search(line)
    if not found:
        return line, b""
    digits = int(found[1])
    length, data = min(int(found[2][:digits]), _MAX_MESSAGE_BYTES), line[found.start(2) + digits :]
    return line[: found.start()], (data + rest.read(max(0, length + 1 - len(data))))[:length]
