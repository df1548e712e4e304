"""Games to test methods on: a generator, and a library of instances with their best answers."""

from hses.instances.answers import Instance, library
from hses.instances.generator import generate

__all__ = ["Instance", "generate", "library"]
