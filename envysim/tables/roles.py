"""What headers say: the roles that a column can have, and the topics that fall short of one."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa

from envysim.tables.columns import matches
from envysim.tables.numbers import are_numbers
from envysim.tables.words import plain_words, word_key

_CURRENCY = re.compile(r"( in)? (usd|eur|gbp|chf|jpy|cad|aud)$|^# (?=\w)")
_NUMBERING = "(?: (?:id|name|no|nr|num|number|code|key|ref|#))?"
_YES = "1([.,]0)?|[ytx]|yes|true|ja|oui|s[ií]|accept(ed)?|buy|bought"
_NO = "0([.,]0)?|[nf]|no|false|nein|nee|non|declined?|reject(ed)?"
_TRUTH = re.compile(f"(?P<no>{_NO})|{_YES}")
_WORDED_TRUTH = re.compile(
    rf"(?P<no>{_NO}|(no|nein|non)([,.!:;]| [-–(]| (i|thanks)\b).*|(i )?would(n.t| not) buy.*)"
    rf"|{_YES}|(yes|ja|oui|s[ií])\b.*|(i )?would buy.*"
)
DATE_CELL = r"^(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T,].*)?|\d\d?:\d\d.*)$"
PAIR = re.compile(r"(?i)(y|n)(?:es|o)?[\W_]*(y|n)(?:es|o)?")  # two answers in one cell, as "yn"
POSITION = re.compile(
    r"(?i)(?:(?:alt|alternative|choice|concept|option|profile|card)[ _]?)?(\d+|[a-z])(?:\.0)?"
)


def truth_of(text: str, *, worded: bool = False) -> bool | None:
    """True for a cell that says yes, False for no, and None for anything else.

    >>> [truth_of(text, worded=True) for text in ("Yes, I would", "0", "No idea")]
    [True, False, None]
    """
    found = (_WORDED_TRUTH if worded else _TRUTH).fullmatch(text.casefold())
    return found["no"] is None if found else None


def has_amounts(cells: pa.Array) -> bool:
    """Whether at least half of the cells are numbers."""
    return bool(2 * are_numbers(cells).sum() >= len(cells))


def has_labels(cells: pa.Array) -> bool:
    """Whether the cells can be names or codes, as fractions cannot: "case" is also an attribute."""
    return bool(2 * matches(cells, r"^[-+]?\d*\.\d*[1-9]\d*$").sum() <= len(cells))


def has_answers(cells: pa.Array) -> bool:
    """Whether most cells say yes or no."""
    return 2 * sum(truth_of(t, worded=True) is not None for t in cells.to_pylist()) > len(cells)


def has_pairs(cells: pa.Array) -> bool:
    """Whether most cells hold two answers, and not all the same two: "NY" is also a state."""
    pairs = list(filter(PAIR.fullmatch, cells.to_pylist()))
    return 2 * len(pairs) > len(cells) and len(set(pairs)) > 1


class Role(NamedTuple):
    """What a column is for. `finding.Columns` finds the column that has it.

    Attributes:
        name: The option that names its column, and the plainest header.
        purpose: Completes "none of the columns …", as "is the price" does.
        headers: A regular expression for a header's words, in lower case and without a unit in
            brackets. A space matches a space or none, and a plural matches too.
        holds: Whether a column's first cells, less the missing ones, suit the role.
        is_label: Whether "id", "name", "no" or the like may follow the header.
    """

    name: str
    purpose: str
    headers: str
    holds: Callable[[pa.Array], bool] | None = None
    is_label: bool = False

    @property
    def pattern(self) -> re.Pattern[str]:
        """What the `header_key` of a header that names this role matches."""
        return _pattern(self.headers, self.is_label)

    def is_headed(self, header: str) -> bool:
        """Whether a header names this role."""
        return bool(self.pattern.fullmatch(header_key(header)))

    def or_headed(self, headers: str) -> "Role":
        """This role, for a kind of table in which more headers name it."""
        return self._replace(headers=f"{self.headers}|{headers}")


@lru_cache(maxsize=256)
def _pattern(headers: str, is_label: bool) -> re.Pattern[str]:
    return re.compile(f"(?:{headers})s?{_NUMBERING * is_label}".replace(" ", " ?"))


@lru_cache(maxsize=1024)
def header_key(header: str) -> str:
    """A header's words, without a currency."""
    return _CURRENCY.sub("", word_key(header))


CONSUMER = Role(
    "id",
    "names the consumers",
    "consumer|customer|respondent|id|(full )?name|buyer|bidder|client|user|person|participant"
    "|subject|shopper|member|household|response|resp|cust|who|uid|uuid|pid|kunde|cliente"
    r"|.+\sid",
    is_label=True,
)
ITEM = Role(
    "item",
    "names the items",
    "item|product|sku|good|article|lot|offer|option|alternative|artikel|produkt|produit|producto",
    is_label=True,
)
VALUE = Role(
    "value",
    "is the value",
    "value|valuation|wtp|willingness to pay|would pay|(max )?bid|(max|maximum|reservation) price"
    "|worth|amount|val|wert|valeur|valor|bid (amount|value|price)",
    has_amounts,
)
PRICE = Role(
    "price",
    "is the price",
    "((list|unit|selling|sale|retail|regular|current|closing|variant) )?price"
    "|(regulärer )?preis|prix|precio",
    has_amounts,
)
QUANTITY = Role(
    "quantity", "is the quantity", "quantity|qty|units|copies|stock|production|make|menge"
)
CAP = Role("cap", "is the cap", "cap|capacity|limit|maximum|max( (copies|quantity|units))?")
COST = Role("cost", "is the cost", "((unit|marginal) )?cost|cost per (unit|copy|item)|cogs|kosten")
COUNT = Role("count", "is the number of people", "count")
SEGMENT = Role("segment", "names the segments", "((customer|consumer) )?segment")
INDEX = Role("index", "numbers the rows", "index|row|no|nr|#|unnamed 0")
REMARK = Role(
    "remark",
    "holds remarks",
    "note|comment|remark|description|e mail|date|time(stamp)?|source|status",
)
TOTAL = Role(
    "total",
    "sums up others",
    "((grand|sub|column|row|overall) )?(totals?|sums?|averages?|avg|mean|median)"
    r"(\s(all|of\s.*|value|wtp|sum|result|général|general))?"
    "|summe|gesamt(summe|ergebnis)?|totaal|totale|somme|suma|итого|合計|合计|总计",
)
ITEM_FACT = Role(
    "fact",
    "describes the items",
    "sku|ean|upc|gtin|plu|asin|isbn|bar code|code|art(ikel|icle)? (nr|no|nummer|number)|cogs"
    "|(sku|ean|item|product|article|part|stock|catalog(ue)?) (id|code|no|nr|number|ref|#)"
    "|(unit )?cost|(list|current|unit|retail|shelf) price|rrp|msrp",
)

_USUAL = (ITEM, CONSUMER, VALUE, PRICE, QUANTITY, CAP, COST, COUNT, SEGMENT, INDEX)

# A shop's exports
TITLE = Role("item", "names the items", "title|name")
VARIANT = Role(
    "variant",
    "names the sizes or variants",
    r"(variation|variant|price point)( (name|title))?|size|option \d? value( \d)?"
    r"|attribute \d value",
)
DATE = Role("date", "holds the dates", "(order |sale )?date|day|week|month|time|timestamp|period")

# Studies
RESPONDENT = CONSUMER.or_headed("(sys )?respnum|case|individual|panell?ist")._replace(
    name="respondent", purpose="names the respondents", holds=has_labels
)
TRIP = Role("task", "", "trip|occasion|visit|basket|transaction", is_label=True)
TASK = TRIP.or_headed(
    "(choice )?(task|set|situation)|choice id|question|ques|q|chid|obs|observation|scenario|card"
)._replace(purpose="says which rows were on offer together")
ALTERNATIVE = Role(
    "alternative",
    "names the alternatives",
    "alt|alternative|concept|option|profile|position",
    is_label=True,
)
CHOICE = Role("chosen", "says what was chosen", "chosen|choice|choose|chose|selected|pick(ed)?")
BUY = Role(
    "buy",
    "says whether they would buy it",
    r"((would|will|did) )?(buy|bought|purchased?|accept(ed)?)|dual response( buy)?"
    r"|would you\b.*\b(buy|pay|purchase|accept)\b.*",
    has_answers,
)
CHOSEN = CHOICE.or_headed(f"{BUY.headers}|response|answer|yes( no)?|y|r")
ANSWER = Role(
    "answer",
    "holds the answers, yes or no",
    rf"((first|initial|second|follow up) )?({CHOSEN.headers}|(resp|ans) \d|declined?"
    "|rejected|converted|conversion|sold"
    r"|decision|outcome|vote|(purchase )?(intent|likelihood))( (\d|up|down|high(er)?|low(er)?))?",
)
ANSWER_PAIR = Role("answer", "holds both answers", "yy|yn|ny|nn")
SHOWN_PRICE = Role(
    "price",
    "is the price",
    "((price|amount) )?(shown|offered|quoted|displayed|asked|asking|tested|paid|charged)"
    "( (price|amount))?|(offer|test|purchase|transaction|shelf) price|price point",
    has_amounts,
)
_NEXT_BID = "(bid|price|offer|t) ({0})|({0}) (bid|price|offer)"
HIGHER = Role(
    "higher", "is the bid after a yes", _NEXT_BID.format("u|up(per)?|h|hi|high(er)?|if yes")
)
LOWER = Role("lower", "is the bid after a no", _NEXT_BID.format("d|down|l|lo|low(er)?|if no"))
NONE = Role(
    "none",
    "stands for buying nothing",
    "((u|b|beta|asc|util(ity)?|is|dual( response)?) )?(none( of (these|them|the above))?|nothing"
    "|no (choice|purchase|buy)|opt out|outside( good)?|neither|(i )?would(n t| not) (buy|choose).*)"
    "( (option|alt(ernative)?|util(ity)?|(part )?worth|const(ant)?|asc|dummy))?",
)
AVAILABLE = Role(
    "available", "says what was on offer", "av|avail(able|ability)?|on offer", has_answers
)
WEIGHT = Role("weight", "is the respondents' weight", "(survey )?weight|wt|count")
DRAW = Role("draw", "counts the posterior draws", "draw")
FIT = Role(
    "fit",
    "is a measure of fit",
    "rlh|fit( statistic)?|pct cert|percent certainty|r2|r squared|rsq|(log|root) likelihood|loglik"
    "|ll|hit rate|parameters|npar|internal interview",
)


@lru_cache(maxsize=1024)
def role_of(header: str) -> Role | None:
    """The role that a header has in most tables, such as `CONSUMER` for "Customer ID"."""
    return next((role for role in _USUAL if role.is_headed(header)), None)


_ABOUT_PEOPLE = re.compile(
    r"age|income|salary|gender|sex|zip( ?code)?|postcode|postal code|(birth )?year|region|store"
    r"|wave|group|(survey )?weight|household size|children|education|duration|progress|score"
    r"|rating|budget|phone|n|people|frequency"
)
_METADATA = re.compile(
    r"(start|end|recorded|submit|completion|lastmodified|stage)(date|time)|submittedat|datestamp"
    r"|date(created|modified|submitted|started)|timestamp|zeitstempel|horodateur|marcatemporal"
    r"|ipaddr(ess)?|(collector|network)id|response(set|type)|recipient(firstname|lastname|email)"
    r"|external(data)?reference|location(latitude|longitude|accuracy)|distributionchannel"
    r"|(user|start)language|customdata\d*|lastpage|emailaddress|durationinseconds"
    r"|q(recaptcha|relevantid|totalduration|datapolicy|ballotbox|straightlining)\w*"
    r"|\w*(firstclick|lastclick|pagesubmit|clickcount)"
    r"|hit(type|layout)?id|assignment(id|status|durationinseconds)|maxassignments|worktimeinseconds"
    r"|(accept|creation|(auto)?approval|rejection)time|\w+approvalrate|autoapprovaldelayinseconds"
    r"|(participant|player|group)idin(session|group|subsession)|subsessionroundnumber|sessioncode"
)
_MEASURES = (
    r"volumes?|kg|kilos?|tons?|tonnes?|lit(re|er)s?|lbs|kwh|km|miles|mileage|distance|quantity|qty"
    r"|units|usage|consumption|visits|orders|purchases|trips|spend|spending|revenue|turnover"
    r"|sales|earnings|employees|headcount|seats|tenure|seconds|secs?|minutes|mins|hours|ms"
    r"|tonnage|time (taken|spent|elapsed)|(completion|response|reaction|survey) time|duration"
    r"|frequency|rating|score|satisfaction|nps|rank|size|count|age|income|years"
)
_QUALIFIERS = (
    r"annual|yearly|monthly|weekly|daily|total|avg|average|mean|per|in|of|last|est|estimated"
    r"|year|month|week|day|order|purchase|survey|response|company|firm|household|hh|customer|time"
)
# Each topic is searched for in a header's plain words. Those with ^ and $ must match all of it.
_TOPICS = {
    "willingness to pay": (
        r"\bwtp|\b(willing(ness)?|prepared|happy) to (pay|spend)|\b(would|d) (\w+ ){0,3}(pay|spend"
        r"|bid)\b|\bworth to you|\b(max(imum)?|highest|reservation) (price|amount)|^(max )?bid\b"
        r"|\bvaluation\b|zahlungsbereit"
    ),
    "another question": (
        r"\bhow (old|often|likely|long|satisfied|important|sure|many(?! (dollars|euros|pounds)))\b"
        r"|\bon a scale\b|\byour (\w+ ){0,2}(age|income|gender|zip|postcode)\b|\b(did|do) you "
        r"(\w+ )?(pay|spend)\b|^would you (\w+ ){0,3}(pay|buy)\b|\bplease (rate|rank)\b"
        r"|\bhow much do you\b"
    ),
    "money": r"\b(pay|price|worth|value|offer|how much)\b",
    "follow-up": r"^(and|what about|how about)\b",
    "fact": (
        r"^(age( (in )?years| group)?|(annual |household |hh )?(income|salary)|gender|sex|zip"
        r"|(zip|post|postal) ?code|birth ?year|year of birth|(household|hh) size|duration"
        r"|l(at|ong)itude|(survey|sample|sampling) weight|(phone|mobile) (no|number)"
        r"|(your|first|last) name|(informed )?consent|(attention|manipulation) check ?\d?)$|. id$"
    ),
    "remark": r"\b(comments|comment$|feedback|remarks|suggestions|anything else|please specify)\b",
    "export": r"^(status|progress|finished|(total )?score|seed|language|duration|reward|sc\d+)$",
    "measure": rf"^(({_QUALIFIERS}) )*({_MEASURES})( ({_QUALIFIERS}|{_MEASURES}))*$"
    r"|^((number|no) of|num|n) [a-z]{3,}",
    "may be a measure": rf"^\D*\b({_MEASURES})\b\D*$|. (no|nr|number|code|ref)$",
    "count": (
        r"^((segment|group|market) )?(size|share|weight)$|^(n|freq|frequency|population|(number of "
        r"|no of |n |num )?(people|persons|customers|consumers|respondents|buyers|households"
        r"|members))$"
    ),
    "person": (
        r"^(consumer|customer|respondent|buyer|bidder|client|user|person|participant|subject"
        r"|shopper|cust|resp|who|kunde|cliente) ?(id|name|no|nr|number|code|key|ref)?$"
    ),
    "label": r"(id|\bno|\bnr|number|code|key|ref)$",
    "auction": r"^(auction|listing) ?(id|no|nr|number|name|title)?$",
    "price": r"^price(\b|\d)|\bprice$",
    "bid level": r"^((first|second|initial) )?(bid|offer|amount) ?\d?$",
    "occasion": r"^(chid|obs|situation)( ?(id|no|number))?$",
    "sale": r"^(order|invoice|receipt|transaction|basket)( ?(id|no|number|date))?$",
    "utility": r"^(rlh|att\w* lev\w*)$|\b(part ?worths?|utility|utilities)\b",
    "too cheap": r"\btoo ?(cheap|low|inexpensive)|\bso (cheap|low|inexpensive)|^tch$|zu billig",
    "too expensive": r"\btoo ?(exp|high|dear|costly)|\bso (expensive|high)|^tex$|\bzu teuer",
    "cheap or expensive": r"bargain|cheap|expensive|good value|great buy|high side|^(ch|ex)$|teuer",
}
_PATTERNS = {topic: re.compile(pattern) for topic, pattern in _TOPICS.items()}
_NUMBERED = re.compile(r"\d\d+")


def topics(header: str) -> frozenset[str]:
    """The topics that a header touches, such as "measure" for "Annual volume (kg)"."""
    return _topics(_NUMBERED.sub("00", header))  # thousands of numbered items share one look-up


@lru_cache(maxsize=1024)
def _topics(header: str) -> frozenset[str]:
    forms = {plain_words(header), word_key(header)}
    found = {topic for topic, rule in _PATTERNS.items() if any(map(rule.search, forms))}
    if "another question" in found:
        found -= {"willingness to pay", "money"}
    return frozenset(found | {"metadata"} if is_metadata(header) else found)


def is_metadata(header: str) -> bool:
    """Whether a header is one that survey tools add to the answers."""
    return bool(_METADATA.fullmatch(word_key(header).replace(" ", "")))


def is_total(label: str, *, loosely: bool = False) -> bool:
    """Whether a label says that its cells sum up others; `loosely`, as in "North total" too."""
    words = word_key(label).split() * loosely
    return TOTAL.is_headed(label) or any(w in ("total", "subtotal") for w in words[:1] + words[-1:])


def is_personal(name: str) -> bool:
    """Whether a name is a usual fact about people, such as "Age". Quick enough for every item."""
    return bool(_ABOUT_PEOPLE.fullmatch(name.lower()))


def describes_people(header: str) -> bool:
    """Whether a header sounds more like a fact about people than like an item."""
    return is_personal(word_key(header)) or REMARK.is_headed(header) or role_of(header) is not None
