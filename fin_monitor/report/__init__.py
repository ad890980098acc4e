"""Results to HTML pages and figures."""
