"""Whether a team that is on call has been called."""

from __future__ import annotations


class Call:
    """Counts the changes of /meet, so an odd `number` is a call. The highest that any robot knows is the team's."""

    def __init__(self, on_call: bool) -> None:
        self.number = 0.0
        self._on_call = on_call

    @property
    def is_on(self) -> bool:
        return not self._on_call or self.number % 2 == 1

    def hear(self, called: bool) -> None:
        if self._on_call and called != self.is_on:
            self.number += 1.0
