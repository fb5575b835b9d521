"""What the command line and the dashboard both call. Each command returns an `Answer`."""
