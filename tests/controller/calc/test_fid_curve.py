"""The curve of 86.121-90(b)(3), against analysers whose response is known."""

import numpy as np
import pytest

from shedctl.controller.calc.fid_curve import fit_curve

GASES = np.array([15.0, 30, 45, 60, 75, 90])


def sagging(ppmc, by=0.001):
    """Spanned with the highest gas."""
    return ppmc * (1 - by * ppmc) / (1 - by * 90)


def test_an_analyser_within_two_per_cent_needs_only_its_zero_and_span():
    assert fit_curve(GASES * np.array([1.015, 1, 1, 0.99, 1, 1]), GASES, 90.0).terms == (1.0,)


@pytest.mark.parametrize("by", [-0.0005, -0.0003, 0.0002, 0.0003, 0.0005, 0.002])
def test_the_two_per_cent_hold_for_the_readings_as_they_are_later_used(by):
    """A line with a slope of its own would halve the error, but the next span takes that out."""
    read = sagging(GASES, by)
    assert fit_curve(read, GASES, 90.0).spanned_with(90.0, read) == pytest.approx(GASES, rel=0.02)


def test_one_point_beyond_two_per_cent_calls_for_a_curve():
    curve = fit_curve(sagging(GASES), GASES, 90.0)
    assert not curve.is_a_line
    between = np.linspace(15, 90, 16)
    assert curve(sagging(between)) == pytest.approx(between, rel=0.005)


@pytest.mark.parametrize("span_ppmc", [40.0, 75.0, 90.0])
def test_it_still_holds_after_a_span_with_another_bottle_and_another_gain(span_ppmc):
    curve = fit_curve(sagging(GASES), GASES, 90.0)
    spanned = sagging(GASES) * span_ppmc / sagging(span_ppmc)
    assert curve.spanned_with(span_ppmc, spanned) == pytest.approx(GASES, rel=0.005)
    assert curve.spanned_with(span_ppmc, span_ppmc) == pytest.approx(span_ppmc, rel=1e-5)


def test_it_is_not_carried_on_beyond_its_points():
    curve = fit_curve(sagging(GASES), GASES, 90.0)
    assert curve(10 * curve.top_ppmc) == pytest.approx(10 * curve(curve.top_ppmc))
    assert curve.spanned_with(900.0, 2000.0) == pytest.approx(2000.0)


def test_points_that_no_curve_explains_stay_outside_the_tolerance():
    read = GASES * np.array([1, 1.06, 0.95, 1.05, 0.96, 1])
    curve = fit_curve(read, GASES, 90.0)
    assert curve.always_rises
    assert np.abs(curve.errors_pct(read, GASES)).max() > 2
