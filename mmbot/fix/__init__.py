"""FIX 4.4: framing, the session and one module per dialect. Pure."""
