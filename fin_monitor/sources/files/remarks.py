"""What there is to say about single series of a file."""

from fin_monitor.words import listed


class Remarks:
    """Each message is given once, with the series that it concerns unless that is all of them."""

    def __init__(self) -> None:
        self._symbols: dict[str, list[str]] = {}

    def add(self, symbol: str, *messages: str) -> None:
        for message in messages:
            self._symbols.setdefault(message, []).append(symbol)

    def lines(self, n_series: int) -> list[str]:
        return [
            message if len(symbols) == n_series else f"{listed(symbols)}: {message}"
            for message, symbols in self._symbols.items()
        ]
