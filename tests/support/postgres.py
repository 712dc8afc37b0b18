"""A PostgreSQL cluster of our own, in a temporary folder and on loopback, and a cable to cut."""

import os
import pwd
import select
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path

import psycopg

from tests.support.daemon import PATIENCE_SECONDS, free_port, wait_for

PASSWORD = "pg-s3cret-word"


def program(name):
    """Debian keeps the server's programs off PATH."""
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default="")
    assert found, "PostgreSQL is not installed. On Debian: sudo apt-get install postgresql"
    return str(found)


class Postgres:
    def __init__(self, parent=None, *, fsync=False):
        self.port, self._fsync, self._names = free_port(), fsync, count(1)
        self._folder = Path(tempfile.mkdtemp(prefix="mmbot-postgres-", dir=parent))
        self._data = self._folder / "data"
        self._as = {"cwd": self._folder}
        if os.geteuid() == 0:  # the server will not run as root
            user = pwd.getpwnam("postgres")
            os.chown(self._folder, user.pw_uid, user.pw_gid)
            self._as |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        password_file = self._folder / "password"
        password_file.write_text(PASSWORD)
        password_file.chmod(0o644)
        options = "--no-sync", "--no-locale", "-E", "UTF8", "-U", "mmbot", "-A", "password"
        command = program("initdb"), *options, "--pwfile", password_file, self._data
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **self._as)
        self.start()

    def start(self):
        settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "fsync": self._fsync,
        }
        options = [f"--{name}={value}" for name, value in settings.items()]
        with (self._folder / "log").open("ab") as log:
            self._server = subprocess.Popen(
                [program("postgres"), "-D", self._data, *options], stderr=log, **self._as
            )
        url = self.url("postgres").encode()
        wait_for(lambda: psycopg.pq.PGconn.ping(url) == psycopg.pq.Ping.OK, "PostgreSQL to start")

    def stop(self, *, crash=False):
        self._server.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
        self._server.wait(PATIENCE_SECONDS)

    def close(self):
        self.stop(crash=True)
        shutil.rmtree(self._folder)

    def url(self, database, port=None):
        return f"postgresql://mmbot:{PASSWORD}@127.0.0.1:{port or self.port}/{database}"

    def new_database(self, options=""):
        name = f"desk{next(self._names)}"
        run_sql(self.url("postgres"), f"CREATE DATABASE {name} {options}")
        return name

    def shared_database(self):
        """Emptied, which is quicker than making one."""
        run_sql(self.url("postgres"), "DROP SCHEMA IF EXISTS mmbot CASCADE")
        return "postgres"


def run_sql(url, script):
    with psycopg.connect(url, autocommit=True, options="-c search_path=mmbot") as connection:
        cursor = connection.execute(script)
        return cursor.fetchall() if cursor.description else None


class Cable:
    """Leads from a port of its own to another on loopback. While it is cut, bytes only wait."""

    def __init__(self, to_port):
        self._to_port, self._peers, self._closed = to_port, {}, False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._whole = threading.Event()
        self.cut, self.mend = self._whole.clear, self._whole.set
        self.cut_after = None  # bytes which, once they have passed to the server, cut it
        self.cut_before = None  # or which wait at the cut
        self.mend()
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def close(self):
        self._closed = True
        self.mend()
        self._thread.join()
        for end in (self._listener, *self._peers):
            end.close()

    def _carry(self):
        while not self._closed:
            for end in select.select([self._listener, *self._peers], [], [], 0.05)[0]:
                self._whole.wait()
                if end is self._listener:
                    self._join(end.accept()[0])
                elif end in self._peers:
                    self._pass_on(end)

    def _join(self, near):
        try:
            far = socket.create_connection(("127.0.0.1", self._to_port))
        except OSError:
            near.close()
            return
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers |= {near: far, far: near}

    def _pass_on(self, end):
        with suppress(OSError):
            if data := end.recv(65_536):
                if self.cut_before and self.cut_before in data:
                    self.cut_before = None
                    self.cut()
                    self._whole.wait()
                self._peers[end].sendall(data)
                if self.cut_after and self.cut_after in data:
                    self.cut_after = None
                    self.cut()
                return
        other = self._peers.pop(end)
        del self._peers[other]
        end.close()
        other.close()
