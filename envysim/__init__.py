"""Envy-free pricing under supply limits, played out in a Mesa market.

The names in `__all__` are the public interface. Each loads on first use, so that importing
envysim, and asking its command for help, is quick.
"""

import logging
from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "errors": "EnvysimError InputError InvalidPlanError MissingExtraError SolverError",
    "market.audit": "Audit Envy audit",
    "market.constraints": "Custom Exclusion Group Resource Variety",
    "market.market": "Market",
    "market.matroids": "Graphic Machine Machines",
    "market.plan": "LimitUse Plan",
    "equilibrium.walrasian": "max_weq reserve_equilibrium",
    "market.generators": "generate",
    "oracles": "Answer Oracle oracle_for",
    "pricing.check": "check",
    "pricing.compare": "compare",
    "pricing.dispatch": "price",
    "pricing.hedging": "Forecast Holdout hedge holdout",
    "pricing.auto": "auto",
    "pricing.baselines": "monopoly single_price",
    "pricing.exact": "exact",
    "pricing.interruption": "Interrupted",
    "pricing.peel": "peel",
    "pricing.search": "search",
    "pricing.production_vector": "max_production_vector single_interest",
    "pricing.ud_bf": "ud_bf",
    "pricing.ud_bf_det": "ud_bf_det",
    "pricing.ud_bss": "ud_bss",
    "pricing.ud_bss_det": "ud_bss_det",
    "pricing.ud_c": "ud_c",
    "simulation": (
        "Belief ConsumerAgent Dynamics MarketModel Offer Policy Receipt Records Season SellerAgent "
        "Shock View"
    ),
    "config": "Scenario load_market load_scenario",
    "api": "Progress Results load_results report run sweep write_plan",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}

__all__ = sorted(_HOME)

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
