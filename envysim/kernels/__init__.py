"""What the compiled code of every package shares: record arrays and random numbers."""

__all__: list[str] = []
