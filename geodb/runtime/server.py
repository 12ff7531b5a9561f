"""The web server and its worker, as one command that stops cleanly."""

import logging
import signal
import socket
import subprocess
import threading
from collections.abc import Callable

import waitress
from django.conf import settings
from django.core.wsgi import get_wsgi_application

from geodb.errors import GeoDBError
from geodb.formats.io.limits import MAX_FILE_BYTES
from geodb.runtime.database import announce
from geodb.runtime.processes import start_child

WEB_THREADS = 8
MAX_CONNECTIONS = 300
# Room for several files and their form fields in one upload.
MAX_REQUEST_BYTES = 2 * MAX_FILE_BYTES
RESTART_DELAY_S = 2
STOP_GRACE_S = 10

logger = logging.getLogger(__name__)


def serve(host: str, port: int, on_ready: Callable[[str], None], *, worker: bool = True) -> None:
    """Serve until SIGINT or SIGTERM. `on_ready` gets the address once it takes requests."""
    settings.ALLOWED_HOSTS.append(host)
    proxy = {
        "trusted_proxy": settings.TRUSTED_PROXY,
        "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
    }
    try:
        server = waitress.create_server(
            get_wsgi_application(),
            host=host,
            port=port,
            threads=WEB_THREADS,
            ident="GeoDB",
            max_request_body_size=MAX_REQUEST_BYTES,
            connection_limit=MAX_CONNECTIONS,
            **(proxy if settings.TRUSTED_PROXY else {}),
        )
    except (OSError, ValueError) as error:
        raise _cannot_listen(host, port, error) from error
    announce("serve")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    keeper = WorkerKeeper()
    try:
        if worker:
            keeper.start()
        bound = getattr(server, "effective_port", None) or server.effective_listen[0][1]
        on_ready(f"http://{f'[{host}]' if ':' in host else host}:{bound}/")
        server.run()
    except KeyboardInterrupt:
        pass
    finally:
        keeper.stop()
        server.close()


def check_port(host: str, port: int) -> None:
    """Refuse now, before long work, an address that `serve` would refuse afterwards."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise _cannot_listen(host, port, error) from error


def _cannot_listen(host: str, port: int, error: Exception) -> GeoDBError:
    return GeoDBError(f"cannot listen on {host}:{port} ({error}); choose another with --port")


class WorkerKeeper(threading.Thread):
    """Runs `geodb worker`, and starts it again if it ends."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self._stopping = threading.Event()
        self._starting = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def run(self) -> None:
        while True:
            with self._starting:
                if self._stopping.is_set():
                    return
                self._process = start_child("geodb", "worker", "--until-stdin-closes")
            status = self._process.wait()
            if not self._stopping.wait(RESTART_DELAY_S):
                logger.warning("The worker ended with status %s; starting another", status)

    def stop(self) -> None:
        with self._starting:
            self._stopping.set()
        if self._process is None:
            return
        self._process.terminate()
        try:
            self._process.wait(STOP_GRACE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
