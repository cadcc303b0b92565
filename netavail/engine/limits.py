"""What the engine may spend."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    memory: float = 3e9  # bytes
    deadline: float = math.inf  # on time.monotonic()
    exact_states: int = 40_000  # the widest level at which an exact answer counts as cheap
    first_budget: int = 256
    thorough: bool = True  # whether a wide network is worth a long search for an order
