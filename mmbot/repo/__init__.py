"""KASE's automatic repo. Pure."""
