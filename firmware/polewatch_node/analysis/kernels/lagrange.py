"""Polynomial interpolation between samples at any spacing."""

GREATEST_NOISE_GAIN = 6  # bunched samples make a high order wild, so past this a lower one is used


def polynomial_weights(distances: list[float]) -> list[float]:
    """The weight of each sample in the value at a point, from the samples' signed distances to it."""
    weights = []
    for own in distances:
        weight = 1.0
        for other in distances:
            if other != own:
                weight *= other / (other - own)
        weights.append(weight)
    return weights
