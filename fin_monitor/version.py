"""The version of fin-monitor, stored with every design."""

__version__ = "1.3.0"
