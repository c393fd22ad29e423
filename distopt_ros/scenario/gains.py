"""Whether the `paper` protocol's gains can work at the scenario's rate."""

from __future__ import annotations

import numpy as np

from ..core.errors import UndefinedError
from ..core.linalg import Vector, as_matrix, plus
from ..laws.paper import ROUNDING
from . import graph
from .model import Scenario


def gain_warnings(scenario: Scenario, optimum: Vector) -> list[str]:
    """Judged by the costs' curvature and slope at the optimum."""
    gains, rate, n = scenario.team.gains, scenario.team.rate, scenario.dimension
    try:
        jets = {r.name: r.cost.jet(plus(optimum, r.offset), 0.0, ROUNDING) for r in scenario.robots.values()}
    except UndefinedError:
        return []
    curvatures = np.array([np.linalg.eigvalsh(as_matrix(jet.hessian, n))[0] for jet in jets.values()])
    warnings = []
    if curvatures.min() <= 1e-9:
        name = list(jets)[int(curvatures.argmin())]
        warnings.append(f"no gains can work: this protocol needs strictly convex costs, and that of {name} is not")
    else:
        # Near agreement the consensus term is linear, x' = -beta1 beta2 H^-1 L x, and a tick is one Euler step of it.
        weights = np.ones(len(jets)) if gains.as_printed else curvatures**-0.5
        fastest = np.linalg.eigvalsh(weights[:, None] * graph.laplacian(scenario.neighbours) * weights)[-1]
        needed = gains.beta1 * gains.beta2 * fastest * (0.5 + rate * scenario.network.delay)
        if needed > rate:
            warnings.append(
                f"they cannot work at a rate of {rate:g}: plans will oscillate. "
                f"Keep beta1 * beta2 below {gains.beta1 * gains.beta2 * rate / needed:.3g}, or raise the rate"
            )
    steepest = max(float(np.abs(jet.gradient).max()) for jet in jets.values())
    if scenario.team.protocol == "paper" and gains.c < steepest:
        warnings.append(f"c = {gains.c:g} cannot keep up with gradients of {steepest:.3g}; raise c above that")
    if gains.as_printed:
        warnings.append("as_printed turns the repairs off, so plans may leave the feasible set")
    return [f"{scenario.source}: gains: {words} (the protocol 'tree' needs none)" for words in warnings]
