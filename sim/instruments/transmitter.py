"""One instrument, which reports a true value late, a little wrong, with noise and in steps."""

import math
from collections import deque

from shedctl.plc_maps.instruments.figures import Figures

_RIPPLE_RAD_PER_S = 2 * math.pi * 1.618
"""A pump's strokes. The frequency is our own choice, and keeps step with no scan."""


class Transmitter:
    """One instrument. Its figures are kept unpacked for speed, since every scan reads it."""

    def __init__(self, figures: Figures, truth: float) -> None:
        self.gain, self.zero = 1.0, figures.zero
        self.noise, self._noise_share = figures.noise
        self.step, self._step_share = figures.resolution
        self.sensed = truth
        """The last value, before the noise, the ripple and the steps."""
        self._ripple = figures.ripple if any(figures.ripple) else None
        self._lag_s, self._delay_s = figures.lag, figures.delay
        self._lags, self._is_delayed = figures.lag > 0, figures.delay > 0
        self._lagged = truth
        self._line = deque([(-math.inf, truth)])
        """The values in the dead time, each with the time at which it reaches the instrument."""
        self._dt_s, self._follow = math.nan, 1.0

    def read(self, truth: float, time_s: float, dt_s: float, draw: float) -> float:
        """The next reading. `draw` is a standard normal random number, for the noise."""
        if self._is_delayed:
            line = self._line
            line.append((time_s + self._delay_s - 1e-9, truth))
            while len(line) > 1 and line[1][0] <= time_s:
                line.popleft()
            truth = line[0][1]
        if self._lags:
            if dt_s != self._dt_s:
                self._dt_s, self._follow = dt_s, -math.expm1(-dt_s / self._lag_s)
            self._lagged = truth = self._lagged + self._follow * (truth - self._lagged)
        self.sensed = sensed = truth * self.gain + self.zero
        size = sensed if sensed > 0.0 else -sensed
        value = sensed + draw * (self.noise + self._noise_share * size)
        if self._ripple is not None:
            value += self._ripple.at(sensed) * math.sin(_RIPPLE_RAD_PER_S * time_s)
        step = self.step
        if self._step_share > 0.0 and size > 0.0:  # As on a display with a floating point.
            step += self._step_share * 10 ** math.floor(math.log10(size))
        return step * round(value / step) if step > 0.0 else value
