"""When to write an output that a device may keep in EEPROM, which each write wears."""

from shedctl.plc_maps.signals import Value

_FIRST_WAIT_SCANS = 10
_LONGEST_WAIT_SCANS = 36_000
_FORGOTTEN_AFTER_SCANS = 600


class SetPoint:
    """Decides when to write one set point.

    A new value goes at once. The same value goes again only if the device may not have it, and then
    after a wait that doubles, so that a device which will not keep it is not worn out. It counts
    scans, not seconds, so that it behaves the same in virtual time and in real time.
    """

    def __init__(self, may_be_read: bool) -> None:
        self._may_be_read = self._is_shown = may_be_read
        self._raw: Value = None
        self._tries = self._wait = 0
        self._is_in_doubt = self._was_out_of_reach = False

    def count_scan(self) -> None:
        self._wait -= 1

    def goes_now(self, raw: float) -> bool:
        """Whether to write this value now. If so, it is counted as sent."""
        if raw == self._raw and not (self._is_in_doubt and self._wait <= 0):
            return False
        is_new = raw != self._raw or self._wait < -_FORGOTTEN_AFTER_SCANS
        self._raw, self._tries, self._is_in_doubt = raw, 1 if is_new else self._tries + 1, False
        self._wait = min(_FIRST_WAIT_SCANS << min(self._tries - 1, 20), _LONGEST_WAIT_SCANS)
        return True

    def send_again(self) -> None:
        self._raw = None

    def unacknowledged(self) -> None:
        """Note a failed write. With no read-back, only another write shows the device is back."""
        if self._tries == 1 or not self._may_be_read:
            self._wait = 0
        self._is_in_doubt = self._was_out_of_reach = True

    def out_of_reach(self) -> None:
        """Note a lost link. The device may have restarted, which a read-back would show."""
        self._was_out_of_reach = True
        self._is_in_doubt |= not self._is_shown

    def read_back(self, agrees: bool | None) -> None:
        """Note the result of a read-back. None means that the device would not show this output."""
        if self._was_out_of_reach or (agrees and self._tries == 1):
            self._wait = min(self._wait, 0)
        self._is_shown = agrees is not None
        if self._is_shown:
            self._is_in_doubt = not agrees
        self._was_out_of_reach = False
