"""The one verdict on a price list, for every command, page and screen."""

from collections.abc import Iterator

import numpy as np

from envysim.market.basis import Calibration, SalesBasis
from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.lists.ranges import is_legal
from envysim.tables.words import counted
from envysim.views.blocks import Paragraph
from envysim.views.changes import Changes, rules_against
from envysim.views.replies import condition
from envysim.views.rules import rule_names
from envysim.views.sales import source_of
from envysim.wording import Wording, amount, capital, decimals_for, listed, percent

__all__ = [
    "earnings_word",
    "evidence",
    "expected_profit",
    "is_advice",
    "is_today",
    "sold_out",
    "verdict",
]

_NOTABLE = 0.005  # of the profit: a correction that is worth a sentence
_FEW = 20  # respondents: too few to show that more would add nothing


def verdict(plan: Plan) -> list[Paragraph]:
    """The decision and its gain as a headline, then what the list earns, then any warnings."""
    earnings, decision = _earnings(plan), _decision(plan)
    headline = decision or earnings
    if assumed := condition(plan):
        headline = f"{assumed}, {headline[0].lower()}{headline[1:]}"
    return [
        *_unfinished(plan),
        *_missing_today(plan),
        Paragraph(headline, "headline"),
        *([Paragraph(earnings)] if decision else []),
        *_why_not_today(plan),
        *(Paragraph(f"Breaks a rule: {each}.", "warning") for each in plan.audit.broken_rules),
    ]


def earnings_word(market: Market) -> str:
    """What the seller maximises: "revenue", or "profit" where items have costs."""
    return "profit" if market.cost_ticks.any() or market.fixed_cost_ticks.any() else "revenue"


def expected_profit(plan: Plan) -> float:
    """What the seller gets, who cannot choose the order in which people come."""
    if plan.forecast:
        return plan.forecast.profit
    if plan.arrival_profit is not None:
        return plan.arrival_profit
    return plan.profit if plan.expected_revenue is None else plan.expected_revenue - plan.cost


def is_today(plan: Plan) -> bool:
    """Whether the plan's prices are today's."""
    today = plan.market.price_space.current
    return plan.market.current is not None and np.array_equal(plan.price_ticks, today)


def is_advice(plan: Plan) -> bool:
    """Whether envysim found this list, or, for a list that it checked, found none better."""
    if "envy_free_possible" not in plan.details:
        return True
    best = plan.details.get("auto_profit")
    return best is not None and best <= plan.profit and not plan.audit.broken_rules


def sold_out(people: float, say: Wording, *, is_exact: bool = False) -> str:
    """Envy, in a manager's words."""
    if people < 0.5:
        return f"{'Hardly anybody' if people else 'Nobody'} finds their first choice sold out."
    who = f"{counted(round(people), 'customer')} {say.per} find{'s' * (round(people) == 1)}"
    return f"{'About ' * (not is_exact)}{who} their first choice sold out."


def evidence(plan: Plan) -> str:
    """What a forecast is based on; "" for a table that is taken as exact."""
    found, say = plan.forecast, Wording.of(plan.market)
    if isinstance(plan.market.basis, SalesBasis | Calibration):
        return source_of(plan.market.basis)
    if found is None or found.respondents is None:
        return "The range holds only if the values are off by no more than was stated." * bool(
            plan.hedge
        )
    words = [f"Based on {counted(found.respondents, 'respondent')}."]
    if (found.optimism or 0) > _NOTABLE * abs(found.profit):
        words.append(
            f"We lowered the estimate by {say.rate(found.optimism or 0)}, because prices tuned to "
            "a survey do less well on other people."
        )
    elif -(found.optimism or 0) > _NOTABLE * abs(found.profit):
        more = say.rate(-(found.optimism or 0))
        words.append(f"We raised the estimate by {more}, after tests on other people.")
    if (found.larger_survey or 0) > 0.001 * abs(found.profit):
        more = say.rate(found.larger_survey or 0)
        words.append(f"A survey twice as large would add roughly {more}.")
    elif found.larger_survey is not None and found.respondents >= _FEW:
        words.append("A survey twice as large would add next to nothing.")
    return " ".join(words)


def _unfinished(plan: Plan) -> Iterator[Paragraph]:
    if plan.details.get("interrupted"):
        untested = plan.market.sample and (not plan.forecast or plan.forecast.optimism is None)
        flattered = " Its figures were not tested on other people, and may be too high." * untested
        words = "Unfinished: the search was stopped, and this is the best list so far."
        yield Paragraph(words + flattered, "warning")


def _decision(plan: Plan) -> str:
    """What to do about today's list; "" if there is none to compare with."""
    if is_today(plan):
        return "Keep today's prices." if is_advice(plan) else "These are today's prices."
    if (gain := plan.gain) is None:
        return ""
    found, say, today = plan.forecast, Wording.of(plan.market), expected_profit(plan) - gain
    low, high = (found.gain_low or 0.0, found.gain_high or 0.0) if found else (gain, gain)
    size = say.money(abs(gain), decimals_for([today, gain]))
    size = f"about {say.rate(abs(gain))}" if found else f"{size} {say.per}"
    is_rough = found is not None and abs(gain) > 0.02 * today
    share = f" ({percent(abs(gain) / today, 0 if is_rough else 1)})" if today > 0 else ""
    spread = f" Likely range: {say.between(low, high)}." * (" to " in say.between(low, high))
    if gain > 0 and low > 0:
        return f"The new prices {'should ' * bool(found)}add {size}{share}.{spread}"
    if gain > 0:
        return f"The new prices may add {size}{share}, but the gain is not certain.{spread}"
    if not gain:
        return f"The new prices earn the same as today's.{spread}"
    return f"The new prices {'should ' * bool(found)}earn {size}{share} less than today's.{spread}"


def _earnings(plan: Plan) -> str:
    market, found, say = plan.market, plan.forecast, Wording.of(plan.market)
    word, everyone = earnings_word(plan.market), counted(market.population, "customer")
    if found is None:
        profit, buyers = expected_profit(plan), round(plan.shares["us"] * market.population)
        earned = f"{capital(word)} {say.money(profit)} {say.per}"
        missing = sold_out(plan.envy_violations, say, is_exact=True)
        if round(profit - plan.profit, 6):
            best = f"Choosing whom to serve would earn {say.money(plan.profit)}."
            return f"{earned}, if customers come in random order. {best} {missing}"
        return f"{earned}, from {buyers:,} of {everyone}. {missing}"
    expected = found.shares.get("us", 0) * market.population
    ends = say.between(found.profit_low or 0.0, found.profit_high or 0.0)
    expect = (
        f"Expect a {word} of about {say.rate(found.profit)}{f' (likely {ends})' * (' to ' in ends)}"
        f", from about {amount(expected, int(expected < 10))}"
    )
    missing = sold_out(found.envy_violations, say)
    if isinstance(market.basis, SalesBasis):  # it counts units, and not who stayed away
        return f"{expect} units.{f' {missing}' * (found.envy_violations >= 0.5)}"
    return f"{expect} of {everyone}. {missing}"


def _missing_today(plan: Plan) -> Iterator[Paragraph]:
    """Items that a misread price list has lost would make any gain look far too large."""
    today = plan.market.current
    if today is None or is_today(plan):
        return
    if missing := [item for item in plan.market.items if today.get(item) is None]:
        yield Paragraph(
            f"Today's list has no price for {listed(missing, 5)}, so the comparison counts "
            f"{'it' if len(missing) == 1 else 'them'} as not on sale today.",
            "warning",
        )


def _why_not_today(plan: Plan) -> Iterator[Paragraph]:
    """What stands against today's list, and what that costs if today's earns more."""
    market, say, gain = plan.market, Wording.of(plan.market), plan.gain or 0.0
    if market.current is None or is_today(plan):
        return
    today = market.price_space.current
    if broken := rules_against(market, today):
        cause = f"they break {rule_names(market, broken)}"
    elif not is_legal(market, today):
        breaches = Plan.empty(market).replace(price_ticks=today).audit.broken_rules
        cause = "the limits do not allow all their items at once"
        cause = breaches[0] if market.has_baskets and breaches else cause
    elif gain < 0 and not plan.forecast and not plan.envy_violations:
        if (people := Changes(plan).today.envy_violations) >= 0.5:
            yield Paragraph(f"At today's prices, a{sold_out(people, say)[1:]}")
        return
    else:
        return
    cost = f" Giving them up costs about {say.rate(-gain)}." if gain < 0 else ""
    yield Paragraph(f"Today's prices cannot stay: {cause}.{cost}", "warning" if cost else "plain")
