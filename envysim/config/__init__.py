"""Scenario files: their schema, and the markets and models that they describe."""
