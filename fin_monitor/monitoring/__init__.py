"""Scan, backtest, alarm log and notification."""
