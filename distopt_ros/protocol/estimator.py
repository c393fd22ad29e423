"""The paper's sign estimator: nu_i = kappa_i + the robot's own values tracks the team's mean of those values."""

from __future__ import annotations

import numpy as np

from .links import Link

WIDTH = 12  # the gradient (3), its derivative in time (3) and the Hessian (6)


class PrintedEstimator:
    """kappa' = -c sum sgn(nu_i - nu_j), sampled as it stands."""

    def __init__(self, gain: float, period: float) -> None:
        self.kappa = np.zeros(WIDTH)
        self._most = gain * period

    def update(self, own: np.ndarray, alive: list[Link]) -> np.ndarray:
        """Return nu."""
        nu = own + self.kappa
        for link in alive:
            if link.message:
                self.kappa = self.kappa - self._most * np.sign(nu - link.message.body[-WIDTH:])
        return own + self.kappa

    def total(self, link: Link) -> np.ndarray:
        return np.zeros(WIDTH)


class Estimator(PrintedEstimator):
    """The same without chatter, and with a sum of kappa that stays zero on a network that fails.

    Each end of an edge publishes the running total that it has moved to the other, and kappa is what was received
    less what was sent. A lost message loses nothing, and an edge that dies leaves both sums at once.
    """

    def __init__(self, gain: float, period: float) -> None:
        super().__init__(gain, period)
        self._sent: dict[str, tuple[float, np.ndarray]] = {}  # by neighbour: its epoch, and the total

    def update(self, own: np.ndarray, alive: list[Link]) -> np.ndarray:
        edges = [(link, link.message) for link in alive if link.message and link.message.edge]
        self.kappa = sum((message.edge - self.total(link) for link, message in edges), np.zeros(WIDTH))
        nu = own + self.kappa
        for link, message in edges:
            if link.fresh:
                gamma = 1.0 / ((len(alive) + 1.0) * max(1.0, link.round_trip / 2.0))
                moved = 0.5 * np.clip(gamma * (nu - message.body[-WIDTH:]), -self._most, self._most)
                self._sent[link.name] = message.header.epoch, self.total(link) + moved
                self.kappa = self.kappa - moved
        return own + self.kappa

    def total(self, link: Link) -> np.ndarray:
        epoch, total = self._sent.get(link.name, (None, np.zeros(WIDTH)))
        return total if link.message and link.message.header.epoch == epoch else np.zeros(WIDTH)
