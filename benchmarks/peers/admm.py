"""DISROPT's ADMM over MPI, one process a robot.

An iteration counts as two message rounds. DISROPT makes three exchanges, but x and the multipliers could share one.

DISROPT builds and solves a new local problem in every iteration, which is too slow for a sweep. So the penalty is
chosen on `rehearse`, the same recursion with a quicker local solver, and the figures come from `measure`, which runs
DISROPT itself at that penalty.
"""

from __future__ import annotations

import itertools
import os
import pickle
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..teams import ROOT
from ..trial import Trial
from . import local
from .cases import Case

ROUNDS_AN_ITERATION = 2

# The mpich wheel's single-host launcher, with the ranks kept to shared memory: nothing opens a network port.
_LAUNCHER = Path(sysconfig.get_path("scripts")) / "mpiexec.gforker"
_ENVIRONMENT = {"MPIR_CVAR_CH4_NETMOD": "ucx", "UCX_TLS": "self,sm"}


class Measurement(NamedTuple):
    trial: Trial
    cpu_seconds: float  # of one robot in one iteration


def rehearse(case: Case, trial: Trial) -> None:
    """Robot i holds x_i = z_j for itself and each neighbour j; `debts` is its multipliers' sum over the penalty."""
    links = case.adjacency + np.eye(case.size)
    counts = links.sum(axis=1, keepdims=True)
    steps = 1.0 / (trial.step * counts[:, 0])
    x = z = case.starts
    debts = np.zeros_like(x)
    for iteration in itertools.count(1):
        targets = (links @ z - debts) / counts
        x = np.array([local.proximal(*share) for share in zip(case.robots, targets, steps, x)])
        z = links @ x / counts
        debts += counts * x - links @ z
        if not trial.record(ROUNDS_AN_ITERATION * iteration, case.error(x)):
            return


def measure(trials: dict[Case, Trial]) -> dict[Case, Measurement]:
    """Run fresh trials. Teams of one size share a launch, since a rank takes seconds to import DISROPT."""
    measurements: dict[Case, Measurement] = {}
    for size in sorted({case.size for case in trials}):
        cases = [case for case in trials if case.size == size]
        with tempfile.TemporaryDirectory() as folder:
            jobs, results = Path(folder, "jobs"), Path(folder, "results")
            jobs.write_bytes(pickle.dumps([(case.path, trials[case]) for case in cases]))
            rank = [sys.executable, "-m", "mpi4py", "-m", f"{__package__}.admm_rank", str(jobs), str(results)]
            subprocess.run([_LAUNCHER, "-n", str(size), *rank], cwd=ROOT, env=os.environ | _ENVIRONMENT, check=True)
            measurements.update(zip(cases, pickle.loads(results.read_bytes())))
    return measurements
