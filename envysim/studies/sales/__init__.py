"""Demand from a sales history: the table, its panels, the fit, and the market that it makes."""
