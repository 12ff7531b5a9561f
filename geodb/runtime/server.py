"""The web processes and a worker, as one command that stops and restarts without loss."""

import logging
import os
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import SimpleQueue

from django.conf import settings

from geodb.errors import GeoDBError
from geodb.runtime.database import announce
from geodb.runtime.home import home_folder
from geodb.runtime.processes import Keeper

BACKLOG = 2048
WORKER_GRACE_S = 10
# How long requests in flight get to finish, when the server stops or restarts.
REQUEST_GRACE_S = 60

logger = logging.getLogger(__name__)


def serve(host: str, port: int, on_ready: Callable[[str], None], *, worker: bool = True) -> None:
    """Serve until SIGINT or SIGTERM. `on_ready` gets the address once it takes requests.

    This process holds the socket, so callers wait, and are not refused, while the others restart.
    SIGHUP replaces the web processes.
    """
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        listener = stack.enter_context(_listen(host, port))
        announce("serve")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if worker:
            keeper = Keeper("worker", ["geodb", "worker", "--until-stdin-closes"], WORKER_GRACE_S)
            stack.enter_context(keeper)
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        if sys.platform == "win32":
            _serve_in_this_process(host, listener, lambda: on_ready(address))
            return
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=home_folder("run"))))
        restarts: SimpleQueue[int] = SimpleQueue()
        signal.signal(signal.SIGHUP, lambda number, _: restarts.put(number))
        web = _web_processes(host, listener, folder)
        if not _start(web, folder, stack):
            raise GeoDBError("the web server could not start; the cause is above")
        on_ready(address)
        while restarts.get():
            # Gunicorn's own restart stops the old processes while the new ones are still loading.
            successor = _web_processes(host, listener, folder)
            if _start(successor, folder, stack):
                web, replaced = successor, web
                replaced.stop()
            else:
                successor.stop()
                logger.error("The new web processes could not start, so the old ones go on")


def _start(web: Keeper, folder: Path, stack: ExitStack) -> bool:
    """Returns whether all of its processes came to take requests."""
    for mark in folder.glob("ready-*"):
        mark.unlink()
    stack.enter_context(web)
    while len(list(folder.glob("ready-*"))) < settings.WEB_PROCESSES:
        if web.restarts:
            return False
        time.sleep(0.05)
    return True


def check_port(host: str, port: int) -> None:
    """Refuse now, before long work, an address that `serve` would refuse afterwards."""
    _listen(host, port).close()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=BACKLOG)
    except OSError as error:
        message = f"cannot listen on {host}:{port} ({error}); choose another with --port"
        raise GeoDBError(message) from error


def _web_processes(host: str, listener: socket.socket, folder: Path) -> Keeper:
    command = ["gunicorn", "--config", "python:geodb.runtime.web_processes"]
    environment = os.environ | {
        "GEODB_ALLOWED_HOSTS": ",".join([os.environ.get("GEODB_ALLOWED_HOSTS", ""), host]),
        "PROMETHEUS_MULTIPROC_DIR": str(folder),
    }
    return Keeper(
        "web server",
        [*command, "--bind", f"fd://{listener.fileno()}"],
        REQUEST_GRACE_S + 5,
        env=environment,
        pass_fds=[listener.fileno()],
    )


def _serve_in_this_process(
    host: str, listener: socket.socket, on_ready: Callable[[], None]
) -> None:
    """For Windows, where Gunicorn does not run."""
    import waitress
    from django.core.wsgi import get_wsgi_application

    from geodb.runtime.incoming import MAX_REQUEST_BYTES

    settings.ALLOWED_HOSTS.append(host)
    proxy = {
        "trusted_proxy": settings.TRUSTED_PROXY,
        "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
    }
    server = waitress.create_server(
        get_wsgi_application(),
        sockets=[listener],
        threads=8,
        max_request_body_size=MAX_REQUEST_BYTES,
        **(proxy if settings.TRUSTED_PROXY else {}),
    )
    on_ready()
    server.run()
