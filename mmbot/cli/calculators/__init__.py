"""Commands that only work something out."""
