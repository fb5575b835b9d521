"""How competitors reply, and the prices that earn most once they have."""
