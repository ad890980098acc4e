"""Control charts: one module for each kind, behind the interface in `chart`; and their episodes."""
