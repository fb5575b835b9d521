"""The built-in algorithms as public functions: `peel(market)` is `price(market, "peel")`."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from envysim.errors import InputError
from envysim.market.market import check_market
from envysim.pricing import auto as _auto
from envysim.pricing import baselines
from envysim.pricing import exact as _exact
from envysim.pricing import peel as _peel
from envysim.pricing import search as _search
from envysim.pricing.paper import ud_bf as _ud_bf
from envysim.pricing.paper import ud_bf_det as _ud_bf_det
from envysim.pricing.paper import ud_bss as _ud_bss
from envysim.pricing.paper import ud_bss_det as _ud_bss_det
from envysim.pricing.paper import ud_c as _ud_c
from envysim.pricing.pipeline import price
from envysim.pricing.registry import ALGORITHMS, check_algorithm, name_of

__all__ = [
    "auto",
    "exact",
    "monopoly",
    "peel",
    "search",
    "single_price",
    "ud_bf",
    "ud_bf_det",
    "ud_bss",
    "ud_bss_det",
    "ud_c",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _public(function: _Function) -> _Function:
    name = name_of(function)

    @wraps(function)
    def through_price(market: Any, rng: Any = None, **options: Any) -> Any:
        is_stream = rng is None or isinstance(rng, np.random.Generator)
        if not is_stream and not ALGORITHMS[name].randomised:
            raise InputError(
                f"{name}: rng must be a NumPy Generator or None, not {rng!r}. Give options by "
                "name, and a seed to envysim.price."
            )
        check_market(name, market)
        check_algorithm(name, options)
        return price(market, name, 0 if rng is None else rng, **options)

    through_price.__module__ = __name__  # so that it can be pickled
    return cast(_Function, through_price)


auto = _public(_auto.auto)
exact = _public(_exact.exact)
monopoly = _public(baselines.monopoly)
peel = _public(_peel.peel)
search = _public(_search.search)
single_price = _public(baselines.single_price)
ud_bf = _public(_ud_bf.ud_bf)
ud_bf_det = _public(_ud_bf_det.ud_bf_det)
ud_bss = _public(_ud_bss.ud_bss)
ud_bss_det = _public(_ud_bss_det.ud_bss_det)
ud_c = _public(_ud_c.ud_c)
