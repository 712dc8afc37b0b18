"""How a check fails."""


class BrokenPromiseError(Exception):
    pass


def require(holds: object, promise: str) -> None:
    if not holds:
        raise BrokenPromiseError(promise)
