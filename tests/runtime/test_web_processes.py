"""Several web processes act as one server, also while they restart."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import urlsplit

import psutil
import psycopg
import requests
from prometheus_client.parser import text_string_to_metric_families

from geodb.accounts.services import issue_token, revoke_tokens
from tests.support import synthetic
from tests.support.processes import running, served_address, wait_for

ANONYMOUS_LIMIT, CALLERS = 30, 12


def test_limits_metrics_and_tokens_are_shared_and_a_restart_loses_nothing(
    database_url, curator, viewer, tmp_path, capfd
):
    environment = {
        "DATABASE_URL": database_url,
        "GEODB_HOME": tmp_path / "home",
        "GEODB_WEB_PROCESSES": 2,
        "PYTHONPATH": tmp_path,
        "GEODB_ANONYMOUS_REQUESTS_PER_MINUTE": ANONYMOUS_LIMIT,
    }
    as_curator, as_viewer = (
        {"Authorization": f"Bearer {issue_token(u)}"} for u in (curator, viewer)
    )
    with (
        running("serve", "--port", 0, "--no-worker", **environment) as server,
        ThreadPoolExecutor(CALLERS) as pool,
    ):
        address = served_address(server)
        port = urlsplit(address).port
        (master,) = psutil.Process(server.pid).children()

        def status(route, headers=None):
            return requests.get(f"{address}api/v1/{route}", headers=headers, timeout=60).status_code

        def with_each_process(route, headers, count):
            """Only one process is awake at a time, so each must answer its share."""
            found = []
            for sleeper in master.children():
                sleeper.suspend()
                try:
                    found += [status(route, headers) for _ in range(count)]
                finally:
                    sleeper.resume()
            return found

        statuses = with_each_process("maps/", None, 20)
        assert statuses == [401] * ANONYMOUS_LIMIT + [429] * 10
        assert with_each_process("datasets/", as_viewer, 2) == [200] * 4
        revoke_tokens("viewer")
        assert 200 not in with_each_process("datasets/", as_viewer, 1)

        # The database drops every connection, as in a restart, and no request is the worse for it.
        with psycopg.connect(database_url) as database:
            database.execute(
                """SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
                WHERE datname = current_database() AND application_name = 'geodb web server'"""
            )
        assert with_each_process("datasets/", as_curator, 4) == [200] * 8

        # Callers that all began with one process, and keep their connections, spread to the other.
        late, enough = master.children()[0], threading.Event()

        def has_a_caller():
            held = (each for each in late.net_connections() if each.laddr.port == port)
            return any(each.status == psutil.CONN_ESTABLISHED for each in held)

        def ask_on(session):
            while not enough.is_set():
                assert session.get(f"{address}healthz", timeout=60).status_code == 200

        with ExitStack() as stack:
            sessions = [stack.enter_context(requests.Session()) for _ in range(CALLERS)]
            late.suspend()
            stack.callback(late.resume)
            for session in sessions:
                session.get(f"{address}healthz", timeout=60)
            late.resume()
            callers = [pool.submit(ask_on, session) for session in sessions]
            try:
                wait_for(has_a_caller)
            finally:
                enough.set()
            for caller in callers:
                caller.result()

        parent, done = psutil.Process(server.pid), threading.Event()

        def keep_asking():
            with requests.Session() as session:
                url, found = f"{address}api/v1/jobs/", []
                while not done.wait(0.05):
                    found.append(session.get(url, headers=as_curator, timeout=60).status_code)
                return found

        askers = [pool.submit(keep_asking) for _ in range(3)]
        try:
            (tmp_path / "gunicorn.py").write_text("raise SystemExit('a broken upgrade')")
            server.send_signal(signal.SIGHUP)
            wait_for(lambda: "the old ones go on" in capfd.readouterr().err)
            assert parent.children() == [master]
            (tmp_path / "gunicorn.py").unlink()

            server.send_signal(signal.SIGHUP)
            wait_for(lambda: len(parent.children()) == 2)
            (successor,) = set(parent.children()) - {master}
            # However long the new processes take to load, the old ones answer meanwhile.
            wait_for(lambda: "gunicorn" in successor.cmdline())
            successor.suspend()
            try:
                assert with_each_process("datasets/", as_curator, 2) == [200] * 4
            finally:
                successor.resume()
            wait_for(lambda: parent.children() == [successor])
        finally:
            done.set()
        answers = [code for asker in askers for code in asker.result()]
        assert set(answers) == {200}

        text = requests.get(f"{address}metrics", headers=as_curator, timeout=60).text
        counted = {
            (sample.labels["route"], sample.labels["status"]): sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
            if sample.name == "geodb_request_seconds_count"
        }
        assert (counted["map-list", "429"], counted["job-list", "200"]) == (10, len(answers))

        # A file that is sent in chunks, and still waits for its table when the server is stopped.
        content = synthetic.write_profiles(tmp_path / "a.csv", *synthetic.scattered(3)).read_bytes()
        form = requests.Request(
            "POST", address, data={"dataset": "town"}, files={"file": ("a.csv", content)}
        ).prepare()
        headers = as_curator | {"Content-Type": form.headers["Content-Type"]}
        with psycopg.connect(database_url) as database:
            database.execute("LOCK catalogue_site")
            upload = pool.submit(
                requests.post, f"{address}api/v1/imports/", iter([form.body]), headers=headers
            )
            waiting = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
            wait_for(lambda: database.execute(waiting, ["catalogue_site"]).fetchone())
            server.terminate()
            time.sleep(0.5)
        assert upload.result().status_code == 201
        assert server.wait(30) == 0
