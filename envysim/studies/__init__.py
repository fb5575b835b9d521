"""Part-worths, choices and offers in; valuations out."""
