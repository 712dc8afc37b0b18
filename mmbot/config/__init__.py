"""The desk file and programme files."""
