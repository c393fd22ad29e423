"""The pure agent. It does no input or output and reads no clock; the ROS node and the simulator both step it."""

from ..core.state import State
from .agent import Agent
from .config import AgentConfig
from .tick import Readings, Tick

__all__ = ["Agent", "AgentConfig", "Readings", "State", "Tick"]
