"""Drafts of letters to the exchange. The words are in words/letters.toml."""
