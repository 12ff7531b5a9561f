"""The PostgreSQL + PostGIS server that lives in a GeoDB home."""

import hashlib
import logging
import os
import shlex
import shutil
import subprocess
from pathlib import Path
from urllib.parse import quote

import psycopg
from filelock import FileLock

from geodb.errors import GeoDBError
from geodb.runtime.download import CURRENT_MAJOR, server_binaries
from geodb.runtime.home import home_folder, home_path, is_root, stored_secret

NAME = "geodb"
SOCKET_FILE = ".s.PGSQL.5432"
LONGEST_SOCKET_PATH = 103  # 107 bytes on Linux, 103 on macOS
OWN_WORKING_DIRECTORY = Path("/proc/self/cwd")
SERVER_SETTINGS = {
    "listen_addresses": "",
    "port": "5432",
    "shared_buffers": "256MB",
    "work_mem": "32MB",
    "max_wal_size": "2GB",
    "jit": "off",
}

logger = logging.getLogger(__name__)


def url(database: str = NAME) -> str:
    """How to connect, whether or not the server runs."""
    host = quote(str(_socket_folder()), safe="/")
    return f"postgresql://{NAME}:{stored_secret('database')}@/{database}?host={host}&port=5432"


def data_path() -> Path:
    return home_path() / "database"


def is_running() -> bool:
    if not (data_path() / "postmaster.pid").exists():
        return False
    return _run(data_path(), "pg_ctl", "status", check=False).returncode == 0


def has_crashed() -> bool:
    """Whether the server has died: an orderly stop would have removed its process file."""
    return (data_path() / "postmaster.pid").exists() and not is_running()


def start() -> None:
    """Create the server's files if need be, and return once it takes connections."""
    if _accepts_connections():
        return
    with _lock():
        if not data_path().exists():
            _create_cluster()
        if not is_running():
            _launch()
        _create_database()


def stop() -> bool:
    """Stop the server; False if it was not running."""
    if not data_path().exists():
        return False
    with _lock():
        if not is_running():
            return False
        _run(data_path(), "pg_ctl", "stop", "--mode=fast", "--wait")
        if _socket_folder() != data_path():
            shutil.rmtree(_socket_folder(), ignore_errors=True)
    return True


def _lock() -> FileLock:
    return FileLock(home_folder() / "database.lock")


def _accepts_connections() -> bool:
    if not (data_path() / "postmaster.pid").exists():
        return False
    try:
        psycopg.connect(url(), connect_timeout=10).close()
    except psycopg.OperationalError:
        return False
    return True


def _socket_folder() -> Path:
    data = data_path()
    # A comma would make it a list of folders, to the server and to clients.
    if len(os.fsencode(data / SOCKET_FILE)) <= LONGEST_SOCKET_PATH and "," not in str(data):
        return data
    return Path("/tmp") / f"geodb-{hashlib.sha256(os.fsencode(data)).hexdigest()[:16]}"


def _create_cluster() -> None:
    server_binaries(CURRENT_MAJOR)
    logger.info("Creating the database in %s", home_path())
    # Built aside and renamed, so that an interrupted start leaves no half-made database.
    draft = home_path() / "database.new"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(mode=0o700)
    if is_root():
        os.chown(draft, *_unprivileged_account())
    password_out, password_in = os.pipe()
    with os.fdopen(password_in, "w") as pipe:
        pipe.write(stored_secret("database"))
    try:
        if is_root():
            os.fchown(password_out, *_unprivileged_account())
        _run(
            draft,
            "initdb",
            f"--username={NAME}",
            "--pwfile=/dev/stdin",
            "--auth=scram-sha-256",
            "--encoding=UTF8",
            "--locale=C",
            "--locale-provider=builtin",
            "--builtin-locale=C.UTF-8",
            stdin=password_out,
        )
    finally:
        os.close(password_out)
    draft.rename(data_path())


def _launch() -> None:
    data, sockets = data_path(), _socket_folder()
    if sockets == data:
        sockets = _as_seen_by_server(data)
    else:
        _claim_socket_folder(sockets, like=data)
    settings = SERVER_SETTINGS | {"unix_socket_directories": f'"{sockets}"'}
    options = shlex.join(f"--{name}={value}" for name, value in settings.items())
    started = _run(
        data,
        "pg_ctl",
        "start",
        "--wait",
        "--timeout=600",
        "--log=server.log",
        f"--options={options}",
        check=False,
    )
    if started.returncode:
        log = data / "server.log"
        ending = log.read_text(errors="replace").splitlines()[-5:] if log.exists() else []
        raise GeoDBError("\n".join(["the database did not start:", started.stdout, *ending]))


def _claim_socket_folder(folder: Path, *, like: Path) -> None:
    owner = like.stat()
    if not folder.exists():
        folder.mkdir(mode=0o700)
        os.chown(folder, owner.st_uid, owner.st_gid)
    if folder.lstat().st_uid != owner.st_uid:
        raise GeoDBError(f"{folder} belongs to another user; remove it or shorten GEODB_HOME")


def _create_database() -> None:
    with psycopg.connect(url("postgres"), autocommit=True) as connection:
        if not connection.execute("SELECT FROM pg_database WHERE datname = %s", [NAME]).rowcount:
            connection.execute(f"CREATE DATABASE {NAME}")


def _unprivileged_account() -> tuple[int, int]:
    import pwd

    for name in ("geodb", "postgres", "nobody"):
        try:
            account = pwd.getpwnam(name)
        except KeyError:
            continue
        return account.pw_uid, account.pw_gid
    raise GeoDBError("PostgreSQL refuses to run as root: add a user named geodb for it")


def _as_seen_by_server(data: Path) -> Path:
    # The server enters its folder before it gives up root. Naming the folder through /proc then
    # works even below one that only root may enter, as /root and `mktemp -d` folders are.
    return OWN_WORKING_DIRECTORY if is_root() and OWN_WORKING_DIRECTORY.exists() else data


def _run(
    data: Path, program: str, *arguments: str, stdin: int = subprocess.DEVNULL, check: bool = True
) -> subprocess.CompletedProcess[str]:
    version_file = data / "PG_VERSION"
    binaries = server_binaries(
        int(version_file.read_text()) if version_file.exists() else CURRENT_MAJOR
    )
    owner = data.stat()
    environment = {
        "PATH": os.defpath,
        "LC_ALL": "C",
        "PGDATA": str(_as_seen_by_server(data)),
        "PROJ_DATA": str(binaries.parent / "share" / "proj"),
        "GDAL_DATA": str(binaries.parent / "share" / "gdal"),
    }
    try:
        result = subprocess.run(
            [binaries / program, *arguments],
            cwd=data,
            env=environment,
            user=owner.st_uid if is_root() else None,
            group=owner.st_gid if is_root() else None,
            extra_groups=[] if is_root() else None,
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        )
    except PermissionError as error:
        raise GeoDBError(
            f"the database runs as user id {owner.st_uid}, who may not run {binaries / program}. "
            "Set GEODB_DOWNLOADS to a folder that every user can read."
        ) from error
    if check and result.returncode:
        raise GeoDBError(
            f"{program} failed in {data}, as user id {owner.st_uid}:\n{result.stdout.strip()}"
        )
    return result
