"""Time `Agent.tick` for `tick.py`, with whichever release is first on the path.

Each line of input names a scenario file. The answer is the mean CPU of a tick, in seconds, over one whole run of it.
"""

import sys
import time

from distopt_ros import load
from distopt_ros.agent import Agent
from distopt_ros.sim.simulator import Simulator


def main() -> None:
    tick, seconds = Agent.tick, []

    def timed(*arguments: object) -> object:
        began = time.thread_time()
        result = tick(*arguments)
        seconds.append(time.thread_time() - began)
        return result

    Agent.tick = timed
    for line in sys.stdin:
        seconds.clear()
        Simulator(load(line.strip())).run()
        print(sum(seconds) / len(seconds), flush=True)


if __name__ == "__main__":
    main()
