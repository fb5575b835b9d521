"""Matchings and Walrasian prices, kept optimal as production changes."""

__all__: list[str] = []
