"""A real Mosquitto on loopback, and a client with which a test publishes and listens."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import suppress

import paho.mqtt.client as paho
import pytest

from tests.support.daemon import free_port

LOOPBACK = "127.0.0.1"


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if path is None:
        pytest.fail(f"{name} is not on PATH: install Debian's package `mosquitto`", pytrace=False)
    return path


class Mosquitto:
    """`settings` are lines of its configuration. It can be stopped and started on the same port."""

    def __init__(self, folder, *settings, users=None):
        self.port, self.process, self._clients = free_port(), None, []
        self._file = folder / "mosquitto.conf"
        lines = [f"listener {self.port} {LOOPBACK}", f"user {getpass.getuser()}", *settings]
        lines += [f"allow_anonymous {str(not users).lower()}", "set_tcp_nodelay true"]
        if users:
            passwords = folder / "passwords"
            passwords.write_text("".join(f"{name}:{word}\n" for name, word in users.items()))
            subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
            lines.append(f"password_file {passwords}")
        self._file.write_text("\n".join(lines) + "\n")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [program("mosquitto"), "-c", self._file]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            try:
                socket.create_connection((LOOPBACK, self.port)).close()
                return self
            except OSError:
                time.sleep(0.01)
        pytest.fail(f"Mosquitto did not start with {self._file}")

    def stop(self):
        """As in a crash."""
        if self.process:
            self.process.kill()
            self.process.wait()
        while self._clients:
            self._clients.pop().close()

    def client(self, *topics, **security):
        self._clients.append(Client(self.port, topics, **security))
        return self._clients[-1]


class Client:
    def __init__(self, port, topics, login=None, authority=None):
        self.messages = []
        self._paho = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False
        )
        subscribed = threading.Event()
        client.on_message = lambda _, __, message: self.messages.append(message)
        client.on_subscribe = lambda *_: subscribed.set()
        if login:
            client.username_pw_set(*login)
        if authority:
            client.tls_set(authority)
        client.connect(LOOPBACK, port)
        client.subscribe([(topic, 1) for topic in topics or ["nothing"]])
        client.loop_start()
        assert subscribed.wait(10)

    def publish(self, topic, payload, retain=False):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self._paho.publish(topic, payload, qos=1, retain=retain).wait_for_publish(10)

    def flood(self, topic, documents):
        sent = [self._paho.publish(topic, json.dumps(document)) for document in documents]
        with suppress(RuntimeError):  # the broker has gone
            sent[-1].wait_for_publish(1)

    def heard(self, topic):
        return [json.loads(m.payload) for m in self.messages if m.topic == topic]

    def close(self):
        self._paho.disconnect()
