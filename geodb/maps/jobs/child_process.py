"""The entry point of the process that carries out one attempt at a job."""

import os
import sys

from geodb.runtime.bootstrap import load_django
from geodb.runtime.database import is_outage
from geodb.runtime.processes import when_stdin_closes
from geodb.runtime.starting import importing

if __name__ == "__main__":
    when_stdin_closes(lambda: os._exit(1))
    load_django()
    with importing():
        from geodb.maps.jobs.execution import execute
        from geodb.maps.jobs.queue import Attempt
        from geodb.maps.jobs.supervision import DATABASE_LOST_STATUS

    try:
        execute(Attempt(*map(int, sys.argv[1:])))
    except Exception as error:
        if is_outage(error):
            sys.exit(DATABASE_LOST_STATUS)
        raise
