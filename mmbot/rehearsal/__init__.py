"""The go-live checklist, tried against an exchange's test system with a bid of one lot."""
