"""distopt run"""

from __future__ import annotations

import sys
from argparse import Namespace

from ..ros import discovery, fleet
from ..sim.termination import Termination
from .common import sound_scenario, warn
from .watch import observe


def main(arguments: Namespace) -> int:
    scenario = sound_scenario(arguments)
    plant = not (arguments.no_plant or arguments.only)
    if plant:
        discovery.keep_on_this_machine()
    processes = fleet.processes(scenario, plant=plant, only=arguments.only, agent_processes=arguments.processes)
    warn(fleet.unused_settings(scenario, plant))
    if scenario.team.on_call:
        print("the team is on call: `distopt meet` calls it, and Ctrl-C ends it", file=sys.stderr)
        return observe(arguments, scenario, processes, None)
    # Outside robots may take minutes to appear, so a team that waits for them has not failed.
    last_change = max([at for at, _ in scenario.plant.worlds if plant], default=0.0)
    ending = Termination(scenario, last_change, patience=20.0 + len(scenario.robots) if plant else float("inf"))
    return observe(arguments, scenario, processes, ending)
