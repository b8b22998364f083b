"""The picture for `replay`: motion, spectrum and modes, and with a site, stress, damage and cycles."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from polewatch.plots import check_format, drawing
from polewatch.plots.cycles import draw_histogram
from polewatch.plots.envelope import Envelope
from polewatch.replaying import Replay
from polewatch_node.analysis.histogram import lower_edge_mpa
from polewatch_node.hints import Json, Vector

_TIME_UNITS = (("Days", 86400), ("Hours", 3600), ("Minutes", 60), ("Seconds", 1))
_STRESS_NAMES = ("in the x-z plane", "sideways, along y")


class ReplayPicture:
    def __init__(self, run: Replay, path: Path) -> None:
        check_format(path)
        self._run, self._path = run, path
        self._motion: dict[str, Envelope] = defaultdict(Envelope)
        self._stresses = Envelope(), Envelope()
        self._minutes: list[tuple[float, float, float, bool]] = []
        run.taps.append(self._tap)

    def add(self, summary: Json) -> None:
        speed = summary["wind"]["mean_speed_mps"] if summary["wind"] else np.nan
        self._minutes.append((summary["duration_s"], summary["damage"] or 0, speed, bool(summary["flags"])))

    def draw(self, result: Json) -> None:
        rows = [["motion"] * 2, ["spectrum"] * 2]
        title = ", ".join(path.name for path in self._run.recording.paths[:3])
        if result["damage"] is not None:
            rows += [["stress"] * 2, ["damage", "histogram"]]
            title += f": damage {result['damage']:.3g} on {result['detail']}"
        self._unit, self._unit_s = next(
            u for u in _TIME_UNITS if result["duration_s"] >= 4 * u[1] or u[1] == 1
        )
        with drawing(self._path, title, height=3 * len(rows)) as figure:
            panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
            self._draw_motion(panels["motion"], result["rms_g"])
            self._draw_spectrum(panels["spectrum"], result["modes"])
            if "stress" in panels:
                self._draw_stress(panels["stress"])
                self._draw_damage(panels["damage"])
                self._draw_cycles(panels["histogram"])

    def _tap(self, second: int, motion: dict[str, Vector], stresses: dict[str, list[Vector]]) -> None:
        for name, values in motion.items():
            self._motion[name].add(values)
        for envelope, values in zip(self._stresses, next(iter(stresses.values()), ()), strict=False):
            envelope.add(values)

    def _color(self, channel: str) -> str:
        return f"C{self._run.profile.channels.index(channel)}"

    def _step(self) -> float:
        return 1 / self._run.profile.rate_hz / self._unit_s

    def _draw_motion(self, axes: Axes, rms_g: Json) -> None:
        for name in sorted(rms_g, key=lambda name: -rms_g[name]):
            self._motion[name].draw(axes, self._step(), f"{name}, {rms_g[name]:.3g} g RMS", self._color(name))
        for minute, (seconds, _, _, is_flagged) in enumerate(self._minutes):
            if is_flagged:
                span = np.array([60 * minute, 60 * minute + seconds]) / self._unit_s
                axes.axvspan(*span, color="0.88", zorder=0, linewidth=0)
        shaded = ", flagged minutes shaded" if any(minute[3] for minute in self._minutes) else ""
        axes.set(title=f"Acceleration{shaded}", xlabel=self._unit, ylabel="g")
        _legend(axes)

    def _draw_spectrum(self, axes: Axes, modes: list[Json]) -> None:
        axes.set(title="Spectrum and modes", xlabel="Hz", ylabel="g²/Hz", xlim=(0, None))
        labelled: list[float] = []
        spectra = self._run.record_modes.spectrum()
        for name, (frequencies, density) in spectra.items():
            if density.max() > 0:
                axes.semilogy(frequencies, density, label=name, color=self._color(name))
                axes.set_xlim(0, frequencies[-1])
        for mode in sorted(modes, key=lambda mode: -mode["rms_g"]):
            frequencies, density = spectra[mode["axis"]]
            hz = mode["frequency_hz"]
            nearest = int(np.abs(frequencies - hz).argmin())
            top = density[max(0, nearest - 2) : nearest + 3].max()
            axes.plot(hz, top, "v", color=self._color(mode["axis"]), markeredgecolor="k", markersize=5)
            if all(abs(hz - other) > frequencies[-1] / 25 for other in labelled):
                labelled.append(hz)
                damping = "" if mode["damping_ratio"] is None else f"\n{100 * mode['damping_ratio']:.2f} %"
                axes.annotate(
                    f"{hz:.3f} Hz{damping}", (hz, top), (0, 5), textcoords="offset points", ha="center"
                )
        if spectra:
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, high * 1e-10), high * 30)
        _legend(axes)

    def _draw_stress(self, axes: Axes) -> None:
        for envelope, name, color in zip(self._stresses, _STRESS_NAMES, ("C4", "C9"), strict=True):
            envelope.draw(axes, self._step(), name, color)
        section = self._run.profile.sections[0].name.replace("_", " ")
        axes.set(
            title=f"Bending stress at the {section}, about its running mean", xlabel=self._unit, ylabel="MPa"
        )
        _legend(axes)

    def _draw_damage(self, axes: Axes) -> None:
        seconds, damage, speeds, _ = np.transpose(self._minutes)
        times = np.append(0, seconds.cumsum()) / self._unit_s
        axes.plot(times, np.append(0, damage.cumsum()), color="C3", linewidth=1.6)
        axes.set(title="Damage", xlabel=self._unit, ylabel="Miner's sum")
        if np.isfinite(speeds).any():
            wind = axes.twinx()
            wind.stairs(speeds, times, baseline=None, color="0.5")
            wind.set_ylim(0, None)
            wind.set_ylabel("Mean wind, m/s", color="0.4")
            wind.grid(False)

    def _draw_cycles(self, axes: Axes) -> None:
        name, last = self._run.profile.sections[0].name, self._run.last
        counts = np.array(last["histograms"][name][np.argmax(last["sections"][name]["damage_by_direction"])])
        edges = np.array([0, *map(lower_edge_mpa, range(1, len(counts) + 1))])
        axes.set_title("Cycles in the worst direction")
        draw_histogram(axes, edges, counts, "MPa", self._run.profile.curve)


def _legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=6, frameon=False)
