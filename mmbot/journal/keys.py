"""Ed25519 keys, in PEM files as `openssl` reads and writes them. It is slow to import."""

import os
from base64 import b64decode, b64encode
from datetime import datetime
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, PublicFormat

from mmbot.errors import InputError
from mmbot.files.text import read_text
from mmbot.journal.reader import Head
from mmbot.journal.signed import Signed
from mmbot.words import Phrase

MAX_BYTES = 16 * 1024
_UNREADABLE = (ValueError, UnsupportedAlgorithm)


def message(number: int, digest: str) -> bytes:
    """What is signed. The words keep a signature from standing for anything else."""
    return f"mmbot journal head {number}:{digest}".encode()


class SigningKey:
    def __init__(self, private: Ed25519PrivateKey) -> None:
        self._private, self.public = private, _as_text(private.public_key())

    def sign(self, head: Head, now: datetime) -> Signed:
        signature = b64encode(self._private.sign(message(head.number, head.hash))).decode()
        return Signed(now, "", head.number, head.hash, self.public, signature)


def is_genuine(signed: Signed) -> bool:
    """Whether the key that it names made it, for the head that it names."""
    try:
        key = serialization.load_der_public_key(b64decode(signed.key, validate=True))
        if not isinstance(key, Ed25519PublicKey):
            return False
        key.verify(b64decode(signed.signature, validate=True), message(signed.number, signed.hash))
    except (InvalidSignature, *_UNREADABLE):
        return False
    return True


def read_private(path: Path) -> SigningKey:
    pem = read_text(path, max_bytes=MAX_BYTES).encode()
    try:
        key = serialization.load_pem_private_key(pem, password=None)
    except TypeError:
        raise InputError(Phrase("key.has_password", file=path)) from None
    except _UNREADABLE:
        raise InputError(Phrase("key.not_private", file=path)) from None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(Phrase("key.other_kind", file=path))
    return SigningKey(key)


def read_public(path: Path) -> str:
    """As a Signed record names it."""
    try:
        key = serialization.load_pem_public_key(read_text(path, max_bytes=MAX_BYTES).encode())
    except _UNREADABLE:
        raise InputError(Phrase("key.not_public", file=path)) from None
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(Phrase("key.other_kind", file=path))
    return _as_text(key)


def public_pem(key: str) -> str:
    return f"-----BEGIN PUBLIC KEY-----\n{key}\n-----END PUBLIC KEY-----\n"


def write_pair(private: Path, public: Path) -> str:
    """Both files or neither, and never over another. Returns the public key."""
    if private.absolute() == public.absolute():
        raise InputError(Phrase("key.one_file", file=private))
    key = Ed25519PrivateKey.generate()
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption())
    text = _as_text(key.public_key())
    made: list[Path] = []
    for path, pem, mode in (private, secret, 0o600), (public, public_pem(text).encode(), 0o644):
        try:
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                made.append(path)
                file.write(pem)
        except OSError as error:
            for half in made:
                half.unlink()
            problem = "key.exists" if isinstance(error, FileExistsError) else "key.unwritable"
            raise InputError(Phrase(problem, file=path, why=error.strerror)) from None
    return text


def _as_text(key: Ed25519PublicKey) -> str:
    return b64encode(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).decode()
