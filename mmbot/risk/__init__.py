"""The gate, its limits, halts and the message rate. Pure."""
