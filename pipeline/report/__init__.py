"""Tables and displays derived from records."""
