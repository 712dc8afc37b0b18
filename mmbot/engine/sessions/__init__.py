"""The FIX sessions that an engine keeps up: order entry, market data and the drop copy."""
