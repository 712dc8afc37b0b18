"""The hash-chained SQLite journal, which is both the audit log and the state."""
