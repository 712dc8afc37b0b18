"""The one pipeline from bytes in to bytes out, shared by the daemon and the dry run."""
