"""Rounding as the regulation means it: on decimal values, with exact ties to even (1065.20(e))."""

from decimal import ROUND_HALF_EVEN, Decimal


def round_decimal(value: float | Decimal, places: int) -> Decimal:
    # Taking 15 figures removes the binary error that would otherwise break a tie such as 0.205.
    exact = value if isinstance(value, Decimal) else Decimal(f"{value:.15g}")
    rounded = exact.quantize(Decimal(1).scaleb(-places), ROUND_HALF_EVEN)
    return rounded + 0  # No negative zero.


def places_of(standard: Decimal) -> int:
    return -int(standard.as_tuple().exponent)


def initial_result(value: float | Decimal, standard: Decimal) -> Decimal:
    """Round to one place more than the standard has (86.609-98(a), 86.156-98(c))."""
    return round_decimal(value, places_of(standard) + 1)


def compared_result(value: float | Decimal, standard: Decimal) -> Decimal:
    """The initial result, rounded again to the standard's places (86.609-98(c)(1))."""
    return round_decimal(initial_result(value, standard), places_of(standard))


def certification_level(value: float, deterioration: float, standard: Decimal) -> Decimal:
    """The result plus its deterioration factor, to the standard's places (86.1841-01(a)(1)(i)).

    The factor is first rounded to the places of the initial result (86.1824-08(g)).
    """
    added = initial_result(value, standard) + initial_result(deterioration, standard)
    return round_decimal(added, places_of(standard))
