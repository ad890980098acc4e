"""A call after each scan to a service that notices when the calls stop, in the manner of healthchecks.io."""

import logging
import os
import ssl
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import urlopen

from fin_monitor.home.folder import Home

_SECONDS, _ATTEMPTS = 10, 2


def beat(home: Home, *, is_well: bool) -> None:
    """A failure goes to the address with /fail added. The address is a secret, so no message quotes it."""
    if (secret := home.config.notify.heartbeat) is None:
        return
    for _ in range(_ATTEMPTS):
        try:
            address = urlsplit(secret.get_secret_value())
            if not is_well:
                address = address._replace(path=f"{address.path.rstrip('/')}/fail")
            trusted = ssl.create_default_context(cafile=os.environ.get("REQUESTS_CA_BUNDLE") or None)
            with urlopen(address.geturl(), timeout=_SECONDS, context=trusted):
                return
        except (OSError, HTTPException, ValueError) as error:
            what = f"answered {error.code}" if isinstance(error, HTTPError) else "could not be reached"
    logging.getLogger("fin_monitor").warning(
        "Warning: the heartbeat's address %s: check notify.heartbeat.", what
    )
