"""The pure agent. It does no input or output and reads no clock; the ROS node and the simulator both step it."""

from ..core.state import State
from .agent import Agent, Tick
from .config import AgentConfig

__all__ = ["Agent", "AgentConfig", "State", "Tick"]
