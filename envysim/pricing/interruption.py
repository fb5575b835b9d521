"""Ctrl-C that keeps the work done so far."""

from envysim.market.plan import Plan

__all__ = ["Interrupted"]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `auto`, `search` or `exact`. `plan` is the best plan found until then."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.plan = plan
