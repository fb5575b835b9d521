"""What people buy at given prices: choice, rationing, draws and forecasts."""
