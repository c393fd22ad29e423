"""The paper's sign estimator: nu_i = kappa_i + the robot's own values tracks the team's mean of those values."""

from __future__ import annotations

import numpy as np

from .links import Link

WIDTH = 12  # of nu
GRADIENT, DRIFT, HESSIAN = slice(0, 3), slice(3, 6), slice(6, WIDTH)  # its parts; the drift is d(gradient)/dt
PLAN, NU = slice(0, 3), slice(3, 3 + WIDTH)  # of a message's body


class PrintedEstimator:
    """Dynamic average consensus, kappa_i' = -c sum_j sgn(nu_i - nu_j), sampled as it stands."""

    def __init__(self, gain: float, period: float) -> None:
        self.kappa = np.zeros(WIDTH)
        self._limit = gain * period  # c dt

    def update(self, own: np.ndarray, alive: list[Link]) -> np.ndarray:
        """Return nu."""
        nu = own + self.kappa
        for link in alive:
            if link.message:
                self.kappa = self.kappa - self._limit * np.sign(nu - link.message.body[NU])
        return own + self.kappa

    def total(self, link: Link) -> np.ndarray:
        """All that has been moved to this neighbour, in its present run."""
        return np.zeros(WIDTH)


class Estimator(PrintedEstimator):
    """The same without chatter, and with a sum of kappa that stays zero on a network that fails.

    On each message from j, robot i moves clip(gamma (nu_i - nu_j), c dt) / 2 along their edge. gamma is
    1 / (degree + 1), and less on a slow link, which keeps the sampled consensus stable.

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
                moved = 0.5 * np.clip(gamma * (nu - message.body[NU]), -self._limit, self._limit)
                self._sent[link.name] = message.header.epoch, self.total(link) + moved
                self.kappa = self.kappa - moved
        return own + self.kappa

    def total(self, link: Link) -> np.ndarray:
        epoch, total = self._sent.get(link.name, (None, np.zeros(WIDTH)))
        return total if link.message and link.message.header.epoch == epoch else np.zeros(WIDTH)
