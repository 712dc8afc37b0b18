"""A FIX engine's message log, from its files and lines to facts."""
