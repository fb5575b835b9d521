"""Small markets under every price rule, and their best profit by trying every list.

The brute force reads the keys as a user wrote them, and none of the package's rules or search.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations, product

from hypothesis import strategies as st

from envysim import Exclusion, Market, Variety
from tests.support.strategies import EVERY_KIND, constraints

# Every amount below is a multiple of a half, and no rule asks for a price above this.
PRICES = [half / 2 for half in range(20)]


@dataclass(frozen=True)
class Case:
    items: list
    values: list  # the last column is a rival's, if `terms` has one
    counts: list
    terms: dict

    @cached_property
    def market(self):
        names = self.items + ["theirs"] * ("competitors" in self.terms)
        return Market.from_array(self.values, items=names, counts=self.counts, **self.terms)

    def best(self, envy_penalty=None):
        """The highest profit less penalties, as a fraction; None if there is no plan."""
        tax, worths = self.terms["prices"].get("tax", {}), []
        costs, fixed = self.terms["costs"], self.terms["fixed_costs"]
        productions = cache(lambda choices: self._productions(choices, envy_penalty is not None))
        for prices in self.lists():
            margins = [
                Fraction(prices.get(i, 0)) / (1 + Fraction(tax.get(i, 0)))
                - Fraction(costs.get(i, 0))
                for i in self.items
            ]
            for copies, envious in productions(self._choices(prices)).items():
                made = zip(self.items, copies, margins, strict=True)
                profit = sum(n * margin - Fraction(fixed.get(i, 0)) for i, n, margin in made if n)
                worths.append(profit - envious * Fraction(envy_penalty or 0))
        return max(worths, default=None)

    def lists(self):
        """Every list that keeps to the rules, as a dict of the items on offer."""
        each = [[p for p in (None, *PRICES) if self._allows(item, p)] for item in self.items]
        for row in product(*each):
            prices = {item: p for item, p in zip(self.items, row, strict=True) if p is not None}
            if self._hold_together(prices):
                yield prices

    def keeps_to_rules(self, prices):
        offered = {item: price for item, price in prices.items() if price is not None}
        return all(self._allows(*entry) for entry in prices.items()) and self._hold_together(
            offered
        )

    def _allows(self, item, price):
        keys = self.terms["prices"]
        if price is None:
            return item not in keys.get("offer", ())
        own = {
            key: table[item] for key, table in keys.items() if type(table) is dict and item in table
        }
        net = Fraction(str(price)) / (1 + Fraction(own.get("tax", 0)))
        margin = net - Fraction(self.terms["costs"].get(item, 0))
        holds = [
            own.get("min", 0) <= price <= own.get("max", price),
            price in own.get("allowed", [price]),
            "min_margin" not in own or margin >= Fraction(own["min_margin"]) * net,
        ]
        if "fixed" in own:
            return all(holds) and price == own["fixed"]
        today = own.get("current")
        return (
            all(holds)
            and ("step" not in own or price % own["step"] == 0)
            and ("endings" not in own or price % 1 in own["endings"])
            and (
                today is None
                or abs(price - today) <= own.get("max_change", 99) * today
                or ("max_change" not in own)
            )
        )

    def _hold_together(self, prices):
        keys = self.terms["prices"]
        changes = sum(prices.get(i) != keys.get("current", {}).get(i) for i in self.items)
        holds = [changes <= keys.get("max_changes", changes)]
        for ladder in keys.get("ladders", {}).values():
            rungs = [prices[item] for item in ladder["items"] if item in prices]
            holds += [b >= a + ladder["gap"] for a, b in combinations(rungs, 2)]
        for group in keys.get("same", {}).values():
            holds.append(len({prices[item] for item in group["items"] if item in prices}) <= 1)
        for rule in self.terms["constraints"]:
            if isinstance(rule, Variety | Exclusion):
                among = self.items if rule.items is None else rule.items
                holds.append(sum(item in prices for item in among) <= getattr(rule, "limit", 1))
        return all(holds)

    def _choices(self, prices):
        """Each row's best options, with None for buying nothing from us."""
        rival, choices = self.terms.get("competitors"), []
        for row in self.values:
            gains = {
                i: v - prices[i] for i, v in zip(self.items, row, strict=False) if v and i in prices
            }
            elsewhere = max(row[-1] - rival["rival"]["prices"]["theirs"], 0) if rival else 0
            gains[None] = elsewhere
            choices.append(tuple(i for i, gain in gains.items() if gain == max(gains.values())))
        return tuple(choices)

    def _productions(self, choices, may_refuse):
        """Each feasible production that the choices allow, with the fewest people envious."""
        found = {(): 0}
        for options, count in zip(choices, self.counts, strict=True):
            ways = dict.fromkeys([None] * may_refuse, 1) | dict.fromkeys(options, 0)
            for _ in range(count):
                earlier, found = found, {}
                for (sold, envious), (item, more) in product(earlier.items(), ways.items()):
                    key = tuple(sorted([*sold, item])) if item else sold
                    found[key] = min(found.get(key, 99), envious + more)
        copies = {tuple(Counter(sold)[i] for i in self.items): n for sold, n in found.items()}
        return {made: n for made, n in copies.items() if self.market.is_feasible(list(made))}


def _halves(low, high):
    return st.integers(int(2 * low), int(2 * high)).map(lambda half: half / 2)


_BY_ITEM = {
    "min": _halves(0.5, 3),
    "max": _halves(0.5, 4),
    "step": st.sampled_from([1, 0.5, 1.5]),
    "endings": st.sampled_from([[0.5], [0], [0, 0.5]]),
    "allowed": st.lists(_halves(0, 5), min_size=1, max_size=4),
    "fixed": _halves(0, 3),
    "min_margin": st.sampled_from([0.25, 0.5, 0]),
    "tax": st.sampled_from([0.25, 0.125]),
}


@st.composite
def cases(draw, kinds=EVERY_KIND):
    """Up to four rows and three items, with some of everything, and many ties."""
    items = list("abc"[: draw(st.sampled_from([3, 2, 3, 1]))])
    some = st.lists(st.sampled_from(items), min_size=1, unique=True)

    def now_and_then(one_in):
        return draw(st.integers(1, one_in)) == one_in

    def by_item(amounts):
        return {item: draw(amounts) for item in draw(some)}

    keys = {key: by_item(amounts) for key, amounts in _BY_ITEM.items() if now_and_then(5)}
    if now_and_then(3):
        keys["step"] = dict.fromkeys(items, draw(_BY_ITEM["step"]))
    if now_and_then(2):
        keys["offer"] = draw(some)
    if now_and_then(3):
        keys["current"] = by_item(st.integers(1, 4))
        keys |= {"max_change": by_item(st.just(0.5))} if now_and_then(2) else {}
        keys |= {"max_changes": draw(st.integers(0, 2))} if now_and_then(2) else {}
    if len(items) > 1:
        several = st.lists(st.sampled_from(items), min_size=2, unique=True)
        if now_and_then(3):
            keys["ladders"] = {"sizes": {"items": draw(several), "gap": draw(_halves(0, 1))}}
        if now_and_then(4):
            keys["same"] = {"flavours": {"items": draw(several)}}
    number = draw(st.sampled_from([1, 0, 2])) if kinds else 0
    terms = {
        "prices": keys,
        "costs": by_item(_halves(0, 1.5)) if now_and_then(2) else {},
        "fixed_costs": by_item(_halves(0.5, 3)) if not keys or now_and_then(3) else {},
        "caps": by_item(st.sampled_from([1, 2, 3, 0])) if now_and_then(3) else {},
        "constraints": [draw(constraints(items, kinds, f"c{k}")) for k in range(number)],
    }
    if has_rival := now_and_then(3):
        terms["competitors"] = {"rival": {"prices": {"theirs": draw(_halves(1, 3))}}}
    amounts = st.sampled_from([3, 2, 4, 1, 0, 2.5])
    rows = draw(st.sampled_from([4, 3, 2, 1]))
    values = [[draw(amounts) for _ in range(len(items) + has_rival)] for _ in range(rows)]
    return Case(items, values, [draw(st.sampled_from([1, 1, 2, 3])) for _ in values], terms)
