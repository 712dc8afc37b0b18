"""The engine on real sockets and a real clock."""
