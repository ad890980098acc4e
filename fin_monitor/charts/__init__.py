"""Control charts: arrays in, statistics and signals out."""
