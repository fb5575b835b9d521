"""The pricing algorithms, a module each, and the table of their names."""

__all__: list[str] = []
