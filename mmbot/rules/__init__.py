"""What a programme requires, and when. Pure."""
