"""What the worker process works out. Each task takes the part of a document that it depends on."""
