"""The desk: orders, position, quoter and risk gate. Pure."""
