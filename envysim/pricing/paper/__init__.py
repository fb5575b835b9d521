"""The algorithms of Im, Lu and Wang, and their derandomised forms."""
