"""Questions about plans and price lists: check, compare, explain and what-if."""
