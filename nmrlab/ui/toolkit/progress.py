"""A progress bar that appears only when work turns out to be long."""

import sys
import time
from typing import Any

_DELAY_SECONDS = 0.5


class ProgressBar:
    """Call it with (label, done, total), and close it at the end."""

    def __init__(self, enabled: bool) -> None:
        self._due = time.monotonic() + _DELAY_SECONDS
        self._enabled = enabled and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._bar: Any = None

    def __call__(self, label: str, done: int, total: int) -> None:
        if not self._enabled or time.monotonic() < self._due:
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=label, total=total, initial=done, leave=False, bar_format="{l_bar}{bar}| {remaining}"
            )
        self._bar.update(done - self._bar.n)
        if done == total:
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
