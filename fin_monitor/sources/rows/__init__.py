"""A series is its rows as they were written. Its returns are derived from all of them, however they arrived."""
