"""One robot of DISROPT's ADMM. `admm.measure` starts these under MPI."""

from __future__ import annotations

import itertools
import pickle
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import ADMM
from disropt.communicators import MPICommunicator
from mpi4py import MPI

from ..trial import Trial
from .admm import ROUNDS_AN_ITERATION, Measurement
from .cases import Case, load
from .translate import disropt_problem, share_one_variable

_NAP = 0.002  # seconds


class _PatientCommunicator(MPICommunicator):
    """DISROPT spins until a message comes. This sleeps instead, and keeps the wait out of the CPU time."""

    def __init__(self) -> None:
        super().__init__()
        self._waiting_seconds = 0.0

    def working_seconds(self) -> float:
        return time.process_time() - self._waiting_seconds

    def neighbors_receive(self, neighbors: list[int], stop_event: Any = None) -> dict[int, Any]:
        self._wait(lambda: all(self.comm.Iprobe(source=neighbour) for neighbour in neighbors))
        return super().neighbors_receive(neighbors, stop_event)

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Every rank's values, a row each. This is for the measurement, and no round of the algorithm."""
        rows = np.empty((self.size, values.size))
        self._wait(self.comm.Iallgather(values, rows).Test)
        return rows

    def _wait(self, ready: Callable[[], bool]) -> None:
        began = time.process_time()
        while not ready():
            time.sleep(_NAP)
        self._waiting_seconds += time.process_time() - began


def _run(case: Case, trial: Trial) -> Measurement:
    network = _PatientCommunicator()
    index = network.rank
    agent = Agent(case.neighbours(index), communicator=network)
    agent.set_problem(disropt_problem(case.robots[index], case.dimension))
    start = case.starts[index, : case.dimension, None]
    method = ADMM(agent, {other: np.zeros_like(start) for other in [index, *agent.in_neighbors]}, start)
    method.initialize_algorithm()
    cpu_seconds = []
    for iteration in itertools.count(1):
        began = network.working_seconds()
        method.iterate_run(rho=trial.step)
        team = network.gather(np.append(method.x, network.working_seconds() - began))
        cpu_seconds.append(float(team[:, -1].mean()))
        if not trial.record(ROUNDS_AN_ITERATION * iteration, case.error(team[:, :-1])):
            break
    return Measurement(trial, statistics.median(cpu_seconds))  # the median leaves out the first call's imports


def main(jobs: Path, results: Path) -> None:
    MPI.Init()
    share_one_variable()
    measurements = [_run(load(path), trial) for path, trial in pickle.loads(jobs.read_bytes())]
    if MPI.COMM_WORLD.rank == 0:
        results.write_bytes(pickle.dumps(measurements))
    MPI.Finalize()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
