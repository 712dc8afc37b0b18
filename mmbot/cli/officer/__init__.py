"""Commands for the compliance officer, who answers the exchange."""
