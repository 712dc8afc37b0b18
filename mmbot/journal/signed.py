"""A signature is an ordinary record, so any store keeps it and the chain covers it."""

from base64 import b64decode
from hashlib import sha256

from mmbot.record import Record

SIGNING_SECONDS = 60


class Signed(Record):
    """Of the record just before it, and by the chain of all earlier ones."""

    number: int
    hash: str
    key: str  # public, as the Base64 in its PEM file
    signature: str  # in Base64

    def __str__(self) -> str:
        return f"{self.number}:{self.hash} {key_id(self.key)} {self.signature}"


def key_id(key: str) -> str:
    """The start of the key's SHA-256, short enough to read out."""
    try:
        return sha256(b64decode(key)).hexdigest()[:16]
    except ValueError:  # a forged record must still be shown
        return "?"
