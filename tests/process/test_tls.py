"""The daemon against a TLS terminator in front of QuickFIX, as exchanges set it up."""

import re
import select
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import suppress

import pytest


@pytest.fixture
def certificate(tmp_path):
    def certificate(name, valid_for="IP:127.0.0.1"):
        """Self-signed; the key lies beside it."""
        path = tmp_path / f"{name}.pem"
        command = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
            f"-subj /CN={name} -addext subjectAltName={valid_for} -addext "
            f"keyUsage=digitalSignature,keyCertSign -out {name}.pem -keyout {name}.key"
        )
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
        return path

    return certificate


@pytest.fixture
def terminator(exchange, tidy):
    def terminator(own, client=None):
        """Returns its port."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(own, own.with_suffix(".key"))
        if client:
            context.verify_mode = ssl.CERT_REQUIRED
            context.load_verify_locations(client)

        def serve(connection, *_):
            with (
                suppress(OSError),
                context.wrap_socket(connection, server_side=True) as outer,
                socket.create_connection(("127.0.0.1", exchange.port)) as inner,
            ):
                relay({outer: inner, inner: outer})

        server = tidy.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), serve))
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        tidy.callback(server.shutdown)
        return server.server_address[1]

    return terminator


def relay(other_end):
    while True:
        for source in select.select(list(other_end), [], [])[0]:
            if not (data := source.recv(65_536)):
                return
            other_end[source].sendall(data)


def test_trusted_certificates_both_ways_carry_the_quotes(
    certificate, terminator, exchange, new_daemon
):
    theirs, ours = certificate("exchange"), certificate("member")
    files = {"tls_ca_file": theirs, "tls_cert_file": ours, "tls_key_file": ours.with_suffix(".key")}
    gateway = {"tls": True} | {key: str(path) for key, path in files.items()}
    daemon = new_daemon(terminator(theirs, client=ours), gateway=gateway).start()

    exchange.await_sizes()
    assert daemon.stop() == 0
    assert exchange.sizes() == ([], [])


@pytest.mark.parametrize(
    ("valid_for", "signer_known", "complaint"),
    [("IP:127.0.0.1", False, "self.signed"), ("DNS:elsewhere.example", True, "mismatch")],
    ids=["untrusted", "wrong_name"],
)
def test_a_bad_certificate_gets_no_logon(
    certificate, terminator, exchange, new_daemon, valid_for, signer_known, complaint
):
    theirs = certificate("exchange", valid_for)
    gateway = {"tls": True, "tls_ca_file": str(theirs if signer_known else certificate("other"))}
    daemon = new_daemon(terminator(theirs), gateway=gateway).start()

    daemon.await_log("its certificate is not trusted")
    assert re.search(complaint, daemon.log)
    assert daemon.stop() == 0
    assert exchange.messages() == []
