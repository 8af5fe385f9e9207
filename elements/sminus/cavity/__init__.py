"""The resonances of a cavity in an engineer's terms: materials, hertz and Q."""

from sminus.cavity.modes import Resonances, resonances

__all__ = ["Resonances", "resonances"]
