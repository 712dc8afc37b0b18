"""A desk file as `mmbot monitor` takes it."""

from dataclasses import replace
from pathlib import Path

from mmbot.config.desk_file import Config, load_config
from mmbot.config.settings import DROP_COPY, Gateway
from mmbot.errors import InputError
from mmbot.words import Phrase


def load_watching(path: Path, watched: str) -> Config:
    """Of `[gateway]` only the dialect is kept: no address or login for orders is even known.

    `watched` is `drop_copy`, or a log's absolute path. Without one it is the desk file of `run`.
    """
    config = load_config(path)
    if not watched:
        return config
    gateway, copy = config.settings.gateway, config.sessions.get(DROP_COPY)
    if watched == DROP_COPY and copy is None:
        raise InputError(Phrase("watch.no_source", path=path))
    by_copy = copy and (watched == DROP_COPY or "dialect" not in gateway.model_fields_set)
    tables = {
        "gateway": Gateway(dialect=copy.dialect if copy and by_copy else gateway.dialect),
        "drop_copy": copy if watched == DROP_COPY else None,
        "market_data": None,
    }
    return replace(config, settings=config.settings.model_copy(update=tables), watched=watched)
