"""Commands for practice, away from any live exchange."""
