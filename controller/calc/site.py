"""What a record says of the place where the test was run."""

LOW_ALTITUDE_M = 1219.2  # 86.1602: 4,000 ft, printed as 1,219 m

CENTRAL_BAROMETER_PCT = 0.1  # 86.155-98(i)


def altitude_class(altitude_m: float) -> str:
    return "low" if altitude_m <= LOW_ALTITUDE_M else "high"


def barometer_difference_pct(cell: float, central: float) -> float:
    """How far the cell's barometer reads above the central one.

    Rounding to nine places removes the binary error that would put exactly 0.1 % outside the limit.
    """
    return round(100 * (cell / central - 1), 9)
