"""The columns of a model's records. docs/measures.md defines each."""

__all__ = [
    "COLLUSION",
    "CONSUMERS",
    "CUT_ROUND",
    "ITEMS",
    "KEYS",
    "MEASURES",
    "REGRET",
    "RESOURCES",
    "RIVALRY",
    "SEASON",
    "SEGMENTS",
    "SELLERS",
    "TAX",
]

KEYS = ("policy", "replication", "round")
MEASURES = (
    "revenue",
    "cost",
    "profit",
    "welfare",
    "consumer_surplus",
    "envy_violations",
    "produced",
    "sold",
    "planned_revenue",
    "consumers",
    "envy_share",
    "envy_total",
    "envy_max",
    "stockouts",
    "turned_away",
    "waste",
    "carried",
    "surplus_gini",
    "replanned",
    "best_welfare",
    "welfare_share",
)
REGRET = ("informed_profit", "regret")
RIVALRY = ("market_share", "market_welfare")
TAX = ("tax",)
SEASON = ("salvage", "waiting", "waiting_cost")
COLLUSION = (
    "profit_gain",
    "consumer_loss_share",
    "competitive_envy",
    "cutter_price",
    "others_price",
)
CUT_ROUND = 3  # of the forced cut behind the last two
ITEMS = (
    "item",
    "price",
    "made",
    "stock",
    "sold",
    "waste",
    "carried",
    "envied_by",
    "turned_away",
    "revenue",
)
SELLERS = (
    "seller",
    "revenue",
    "tax",
    "cost",
    "profit",
    "share",
    "price",
    "prices",
    "produced",
    "sold",
    "waste",
    "carried",
    "envied_by",
    "replanned",
    "consumer_surplus",
    "welfare",
    "market_welfare",
)
RESOURCES = ("kind", "resource", "used", "limit")
_NOT_BY_SEGMENT = ("produced", "waste", "carried", "replanned", "best_welfare")
SEGMENTS = ("segment", *(name for name in MEASURES if name not in _NOT_BY_SEGMENT))
CONSUMERS = ("consumer", "segment", "item", "price", "utility", "envy", "envies")
