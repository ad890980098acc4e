"""Where data comes from (Yahoo, files) and whether it can be trusted."""
