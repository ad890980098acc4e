"""The version of fin-monitor, stored with every design."""

__version__ = "1.2.0"
