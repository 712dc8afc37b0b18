"""Who may write the journal: a seat at it, the leader and the standby."""
