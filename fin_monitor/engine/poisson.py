"""How often chance alone gives a number of alarms."""


def chance_of_at_least(alarms: int, expected: float) -> float:
    """The Poisson tail: it takes the alarms as independent."""
    if alarms == 0 or expected <= 0:
        return float(alarms == 0)
    from scipy.special import gammainc

    return float(gammainc(alarms, expected))
