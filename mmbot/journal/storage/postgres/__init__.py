"""The journal in PostgreSQL, shared by a leader and its standbys. Only this needs psycopg."""
