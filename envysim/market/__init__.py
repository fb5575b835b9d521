"""Valuations, exact money, supply constraints, plans and their audit."""

__all__: list[str] = []
