"""The search over price lists, and the exact method and the bound under a business's rules."""

__all__: list[str] = []
