"""The Mesa market: sellers who plan and consumers who shop, round after round.

The names load on first use, so that reading a scenario file does not import Mesa.
"""

from importlib import import_module
from typing import Any

_HOME = {
    "Belief": "beliefs",
    "ConsumerAgent": "consumer",
    "Dynamics": "dynamics",
    "Loyalty": "dynamics",
    "MarketModel": "model",
    "Offer": "consumer",
    "Policy": "policy",
    "Receipt": "receipts",
    "Records": "records",
    "Season": "dynamics",
    "SellerAgent": "seller",
    "Shock": "dynamics",
    "View": "beliefs",
    "WordOfMouth": "dynamics",
}

__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
