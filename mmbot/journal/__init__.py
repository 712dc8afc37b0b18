"""The hash-chained journal, which is both the audit log and the state."""
