"""A simulated exchange with its own referee, and the runs that use it."""
