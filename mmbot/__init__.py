"""A market maker's quoting daemon."""
