"""The desk: prices, the quoter, the reconciler, and the traffic with the exchange. Pure."""
