"""Evidence for the compliance officer, read from the journal or an order log."""
