"""A relay's timer, with a pick-up and a drop-off time."""

from protection.blocks import Flags, RunLength, Stretch


class Timer:
    """Picks up after a flag has held for `after` samples, and then holds for `hold` more once it falls."""

    def __init__(self, after: int, hold: int = 0) -> None:
        self._after = max(after, 1)
        self._held = RunLength()
        self._stretch = Stretch(hold)

    def process(self, flags: Flags) -> Flags:
        return self._stretch.process(self._held.process(flags) >= self._after)
