"""The bins in which stress ranges are counted: quarter octaves from 0.25 to 1024 MPa, open at both ends."""

BINS_PER_OCTAVE = 4
LOWEST_OCTAVE = -2
BIN_COUNT = 48


def lower_edge_mpa(place: float) -> float:
    return 2.0 ** (LOWEST_OCTAVE + place / BINS_PER_OCTAVE)
