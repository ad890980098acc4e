"""A module for each question that can be asked of a series. `fin_monitor.question` says what one provides."""
