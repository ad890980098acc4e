"""`python -m fin_monitor`."""

from fin_monitor.cli import main

if __name__ == "__main__":
    main()
