"""Every error that fin-monitor raises on purpose. A message names the cause and the remedy."""


class FinMonitorError(Exception):
    """The work could not be done. The command line prints the message and exits with ``exit_status``.

    Examples
    --------
    >>> from fin_monitor import FinMonitorError, Monitor
    >>> try:
    ...     Monitor("no-such-home").status()
    ... except FinMonitorError as error:
    ...     print(str(error)[:32])
    There is no fin-monitor database
    """

    exit_status = 1


class InputError(FinMonitorError, ValueError):
    """An argument, a setting or a file is wrong, ambiguous or impossible to satisfy.

    Examples
    --------
    >>> from fin_monitor import InputError, Settings
    >>> try:
    ...     Settings(arl0=5)
    ... except InputError as error:
    ...     print(error)
    --arl0 must be between 20 and 200000, not 5.
    """

    exit_status = 2


class StoreError(FinMonitorError):
    """The database or a folder of the home cannot be used."""


class FetchError(FinMonitorError):
    """Yahoo gave no usable prices for a symbol."""


class UnknownSymbolError(FetchError):
    """Yahoo does not know the symbol, or has no prices for it."""


class OutageError(FetchError):
    """Yahoo could not be reached, or answered with a server error."""


class RateLimitError(FetchError):
    """Yahoo refuses further requests for now."""


class CertificateError(FetchError):
    """The connection's certificate cannot be verified. Asking again, or for another symbol, will not help."""


class FinMonitorWarning(UserWarning):
    """Something that the Python API wants its caller to know, such as a series that failed among many.

    Examples
    --------
    >>> import warnings
    >>> from fin_monitor import FinMonitorWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", FinMonitorWarning)  # a pipeline that should stop on any
    """
