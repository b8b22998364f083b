"""What a pluck test has to tell a site file."""

from polewatch.site import Site
from polewatch_node.analysis.rounding import significant
from polewatch_node.hints import Json
from polewatch_node.profile import AXES

_SAME_MODE = 0.005
_FAR_FROM_MODEL = 0.2


def site_file_lines(modes: list[Json]) -> list[str]:
    """The table `measured_frequencies`, ready to paste; empty where there are no modes."""
    by_axis: dict[str, list[float]] = {}
    for mode in modes:
        listed = by_axis.setdefault(mode["axis"][0], [])
        # A second sensor sees the same modes again.
        if all(abs(other / mode["frequency_hz"] - 1) > _SAME_MODE for other in listed):
            listed.append(mode["frequency_hz"])
    lines = [
        f"{axis} = [" + ", ".join(f'"{frequency:.4g} Hz"' for frequency in sorted(by_axis[axis])) + "]"
        for axis in AXES
        if axis in by_axis
    ]
    return ["[structure.measured_frequencies]", *lines] if lines else []


def compare_with_site(modes: list[Json], site: Site) -> list[str]:
    """Add `site_frequency_hz`, the nearest that the site expects, to each mode. Gives the warnings."""
    expected = _expected_frequencies(site)
    warnings = []
    for mode in modes:
        frequency = mode["frequency_hz"]
        candidates = [each for sideways, each in expected if sideways == mode["axis"].startswith("y")]
        nearest = min(candidates, key=lambda each: abs(each - frequency), default=None)
        mode["site_frequency_hz"] = nearest and significant(nearest)
        if nearest and abs(frequency / nearest - 1) > _FAR_FROM_MODEL:
            warnings.append(
                f"{frequency:.4g} Hz on {mode['axis']} is far from every mode of {site.source}, "
                f"the nearest being {nearest:.4g} Hz. It may belong to a fitting or a cable; if not, "
                "check the site's sizes and masses."
            )
    return warnings


def _expected_frequencies(site: Site) -> list[tuple[bool, float]]:
    """Each with whether it moves along y. A mode in the plane of an arm shows on both x and z."""
    if site.structure.post:
        from polewatch.structure.model import build_model

        return [(mode.plane == "y", mode.frequency_hz) for mode in build_model(site).modes]
    measured = site.structure.measured_frequencies.by_axis()
    listed = [(axis == "y", frequency) for axis in measured for frequency in measured[axis]]
    return listed + [(mode.axis == "y", mode.frequency) for mode in site.modes]
