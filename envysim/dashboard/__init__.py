"""The dashboard: a page in a browser round the same calls and views as the command line."""
