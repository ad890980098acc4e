"""Running a command so that the permissions of files apply to it."""

import os

# Root may write anywhere unless it gives that power up.
UNPRIVILEGED = (
    ["setpriv", "--bounding-set=-dac_override"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
)
