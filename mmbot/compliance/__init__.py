"""The monitor: it judges from the exchange's confirmations alone. Pure."""
