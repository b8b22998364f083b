"""Short numbers for summaries, since every byte is stored and sent."""


def significant(value: float, digits: int = 4) -> float:
    return float("%.*e" % (digits - 1, value))
