"""Watch financial return series for small shifts in their mean."""
