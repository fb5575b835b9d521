"""Numbers, money, periods and names as people read them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

__all__ = [
    "MISSING",
    "Wording",
    "amount",
    "at_least",
    "capital",
    "cause_of",
    "currencies_in",
    "currency_notice",
    "decimals_for",
    "duration",
    "estimates",
    "exact_amounts",
    "is_missing",
    "listed",
    "mean_of",
    "named",
    "percent",
    "period_of",
    "price_text",
    "quantity",
    "roughly",
    "setting",
    "shortened",
    "span",
    "visible",
    "with_margin",
]

MISSING = "–"

# Control characters, line separators, and the marks that reverse the direction of text.
_INVISIBLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MOST_DECIMALS = 6
_FIGURE_SPACE = "\u2007"
_READ_IN = "Read amounts in "
_SIGNS = {"usd": "$", "us$": "$", "dollar": "$", "eur": "€", "euro": "€", "gbp": "£"}
_AFTER_THE_NUMBER = ("kr", "kr.", "zł", "kč", "ft", "₽", "₫", "₴", "円", "元", "원")


@dataclass(frozen=True)
class Wording:
    """How one market's money and periods are written.

    >>> say = Wording("£", "day")
    >>> f"about {say.about(45.68)} {say.per}", say.price(2.5), say.money(-1234.5)
    ('about £46 a day', '£2.50', '-£1,234.50')
    >>> say.between(2.32, 91.04), say.periods(3), Wording("CHF", "hour").rate(4.2)
    ('£2 to £91', '3 days', 'CHF 4.20 an hour')
    """

    currency: str = ""
    period: str = "round"

    @classmethod
    def of(cls, market: Any) -> Self:
        """The wording of anything that has a `currency` and a `period`."""
        return cls(market.currency, market.period)

    @property
    def per(self) -> str:
        """The period with its article, such as "a day"."""
        return f"{'an' if re.match('(?i)[aeio]|hour', self.period) else 'a'} {self.period}"

    def periods(self, count: int) -> str:
        """A count of periods."""
        return f"{count:,} {self.period}{'' if count == 1 else 's'}"

    def money(self, number: float | None, decimals: int | None = None, signed: bool = False) -> str:
        """A total or a mean, rounded as `amount` rounds it."""
        text = amount(number, decimals)
        is_gain = signed and number is not None and number > 0 and text.strip("0.")
        return ("+" if is_gain else "") + self.marked(text)

    def about(self, number: float, like: float | None = None, signed: bool = False) -> str:
        """An estimate: whole units from 10 up, else two digits. Figures may share a `like`."""
        size = abs(number if like is None else like)
        if size >= 9.95 or not size:
            return self.money(number, 0, signed)
        return self.money(round(number, _decimals_of(size)), max(2, _decimals_of(size)), signed)

    def rate(self, number: float, like: float | None = None) -> str:
        """An estimate for each period."""
        return f"{self.about(number, like)} {self.per}"

    def between(self, low: float, high: float) -> str:
        """The ends of a range of estimates, or one figure if they read the same."""
        like = max(abs(low), abs(high))
        return " to ".join(dict.fromkeys(self.about(end, like) for end in (low, high)))

    def mean(self, row: Mapping[str, Any], measure: str) -> str:
        """A mean of money from a summary's row, with its margin."""
        mean, sign, margin = mean_of(row, measure).partition(" ± ")
        return self.marked(mean) + sign + margin

    def price(self, price: float | None) -> str:
        """One price with nothing rounded away."""
        return self.marked(price_text(price))

    def prices(self, prices: Sequence[float | None]) -> list[str]:
        """A column of prices with nothing rounded away."""
        return list(map(self.marked, exact_amounts(prices)))

    def marked(self, text: str) -> str:
        """A written number, with the currency where its users put it."""
        if not self.currency or text == MISSING:
            return text
        if self.currency.casefold() in _AFTER_THE_NUMBER:
            return f"{text} {self.currency}"
        gap = " " * (self.currency[-1].isalpha() or self.currency[-1] == ".")
        return f"{'-' * text.startswith('-')}{self.currency}{gap}{text.removeprefix('-')}"


def period_of(stated: str) -> str:
    """A period's name, however it was put.

    >>> period_of("per day"), period_of("")
    ('day', 'round')
    """
    return re.sub(r"(?i)^(an?|per|each) ", "", stated.strip()) or Wording.period


def currency_notice(sign: str) -> str:
    """The note that a reader leaves of a currency, from which a market takes its own."""
    return f"{_READ_IN}{sign}."


def currencies_in(notes: Iterable[str]) -> list[str]:
    """The currencies that readers have noticed, each once.

    >>> currencies_in(map(currency_notice, ["EUR", "€", "chf"]))
    ['€', 'CHF']
    """
    signs = (note[len(_READ_IN) : -1] for note in notes if note.startswith(_READ_IN))
    spelt = (sign.upper() if len(sign) == 3 and sign.isalpha() else sign for sign in signs)
    return list(dict.fromkeys(_SIGNS.get(s.casefold().removesuffix("s"), s) for s in spelt))


def named(name: object) -> str:
    """A user's name, set apart: a policy may be called "best" or "today"."""
    return f"“{name}”"


def setting(value: object) -> str:
    """A value of a swept key."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, int | float) else named(value)


def capital(words: str) -> str:
    """Words that begin a sentence. Unlike `str.capitalize`, it leaves names as they are."""
    return words[:1].upper() + words[1:]


def visible(text: object) -> str:
    r"""Text with its control characters spelt out, so that a name cannot steer a terminal.

    >>> print(visible("\x1b[31mtart"))
    \x1b[31mtart
    """
    return _INVISIBLE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def shortened(name: object, width: int) -> str:
    """A name cut in the middle, since similar names tend to differ at one end."""
    text = visible(name)
    if len(text) <= width:
        return text
    tail = (width - 1) // 3
    return f"{text[: width - 1 - tail]}…{text[len(text) - tail :]}"


def cause_of(error: Exception) -> str:
    """An error in words, without the number that the system gives it.

    >>> cause_of(PermissionError(13, "Permission denied", "plan.csv"))
    'plan.csv: Permission denied.'
    """
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."


def is_missing(number: float | None) -> bool:
    """Whether a number is None or NaN."""
    return number is None or math.isnan(number)


def decimals_for(numbers: Iterable[float | None]) -> int:
    """How many decimals a column of totals or means needs: two, but for very large or small."""
    largest = max((abs(n) for n in numbers if n is not None and math.isfinite(n)), default=0)
    if largest >= 10_000:
        return 0
    if largest >= 1 or largest == 0:
        return 2
    return min(_MOST_DECIMALS, 2 - math.floor(math.log10(largest)))


def amount(number: float | None, decimals: int | None = None) -> str:
    """A total or a mean, rounded for reading.

    >>> amount(1234.5), amount(98765.4), amount(0.00123)
    ('1,234.50', '98,765', '0.00123')
    """
    if number is None or math.isnan(number):
        return MISSING
    return f"{number:z,.{decimals_for([number]) if decimals is None else decimals}f}"


def with_margin(mean: float, half: float = 0) -> str:
    """A mean to about four digits, with the half-width of its interval if that shows.

    >>> with_margin(464.81, 3.26), with_margin(2.5)
    ('464.8 ± 3.3', '2.50')
    """
    size = abs(round(mean, _MOST_DECIMALS)) or 1
    decimals = 0 if size >= 1000 else 1 if size >= 100 else max(2, _decimals_of(size))
    spread = f" ± {amount(half, decimals)}" if round(half, decimals) > 0 else ""
    return amount(mean, decimals) + spread


def mean_of(row: Mapping[str, Any], measure: str) -> str:
    """A mean from a summary's row, with its margin."""
    return with_margin(row[measure], row[f"{measure}_high"] - row[measure])


def _decimals_of(size: float) -> int:
    """The decimals that show two significant digits."""
    return min(_MOST_DECIMALS, 1 - math.floor(math.log10(size)))


def quantity(number: float | None) -> str:
    """A number with every decimal that it has, up to six, and no trailing zero."""
    return amount(number, _MOST_DECIMALS).rstrip("0").rstrip(".")


def roughly(number: float, digits: int = 2) -> str:
    """An estimate, to its first few digits.

    >>> roughly(0.7204), roughly(12345)
    ('0.72', '12,000')
    """
    return quantity(float(f"{number:.{digits}g}"))


def exact_amounts(numbers: Sequence[float | None]) -> list[str]:
    """A column of money with nothing rounded away: a price that is a cent off loses buyers.

    >>> exact_amounts([3, 2.5, None])
    ['3.00', '2.50', '–']
    """
    needed = max((len(quantity(n).partition(".")[2]) for n in numbers), default=0)
    return [amount(number, max(2, needed) if needed else 0) for number in numbers]


def price_text(price: float | None) -> str:
    """One price with nothing rounded away, and at least two decimals.

    >>> price_text(3), price_text(0.125)
    ('3.00', '0.125')
    """
    return amount(price, max(2, len(quantity(price).partition(".")[2])))


def estimates(
    means: Sequence[float],
    margins: Sequence[float] = (),
    decimals: int | None = None,
    *,
    signed: bool = False,
) -> list[str]:
    """A column of means, each with the half-width of its interval if any row has one."""
    places = decimals_for(means) if decimals is None else decimals
    texts = [
        "+" * bool(signed and round(mean, places) > 0) + amount(mean, places) for mean in means
    ]
    if not any(margin > 0 and round(margin, places) for margin in margins):
        return texts
    spreads = ["" if is_missing(margin) else amount(margin, places) for margin in margins]
    width = max(map(len, spreads))
    # Figure spaces are as wide as digits, so the means line up in any font.
    return [
        f"{text} {'±' if spread else _FIGURE_SPACE} {spread.rjust(width, _FIGURE_SPACE)}"
        for text, spread in zip(texts, spreads, strict=True)
    ]


def percent(share: float | None, decimals: int = 1) -> str:
    """A share as a percentage that reads 0% or 100% only if it is.

    >>> percent(0.061), percent(0.99999), percent(1)
    ('6.1%', '>99.9%', '100.0%')
    """
    if share is None or math.isnan(share):
        return MISSING
    step, shown = 10.0**-decimals, round(100 * share, decimals)
    if shown == 0 and share > 1e-12:
        return f"<{step:.{decimals}f}%"
    if shown == 100 and share < 1 - 1e-12:
        return f">{100 - step:.{decimals}f}%"
    return f"{shown:z,.{decimals}f}%"


def span(shares: Sequence[float]) -> str:
    """From the least share to the most."""
    return " to ".join(dict.fromkeys(percent(end(shares)) for end in (min, max)))


def at_least(share: Fraction | float) -> str:
    """A share rounded down, so that "at least" stays true.

    >>> at_least(0.9499), at_least(0.99999), at_least(0.0042)
    ('94%', '99.9%', '0.4%')
    """
    exact = 100 * Fraction(share)
    if exact == 0 or 1 <= exact < 99:
        return f"{math.floor(exact)}%"
    scale = 10 if exact >= 1 else 10 ** -math.floor(math.log10(exact))
    return f"{math.floor(exact * scale) / scale:g}%"


def duration(seconds: float) -> str:
    """An estimate of a time, no finer than such estimates are.

    >>> duration(0.2), duration(125), duration(7199)
    ('1 s', '2 min', '2 h 0 min')
    """
    if seconds < 100:
        return f"{math.ceil(seconds)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes} min" if hours else f"{minutes} min"


def listed(names: Iterable[object], most: int = 8, link: str = "and") -> str:
    """Names as a sentence lists them.

    >>> listed("abc"), listed("abcde", most=2)
    ('a, b and c', 'a, b and 3 more')
    """
    words = [str(name) for name in names]
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    return f" {link} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
