"""Matplotlib charts in one style. None touches pyplot or leaves a global setting changed."""
