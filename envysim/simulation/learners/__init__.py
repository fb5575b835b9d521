"""Sellers who learn what to charge by trying: Q-learning, Thompson sampling, or a user's own."""
