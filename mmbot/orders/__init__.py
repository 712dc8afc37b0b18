"""The one tracker: follows orders and their trades through what the exchange reports. Pure."""
