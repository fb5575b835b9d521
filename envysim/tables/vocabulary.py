"""What a header says about its column, short of naming its role."""

import re
from functools import lru_cache

from envysim.tables.roles import REMARK, TOTAL, role_of
from envysim.tables.words import plain_words, word_key

__all__ = ["describes_people", "is_metadata", "is_personal", "is_total", "topics"]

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
