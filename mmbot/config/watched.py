"""A desk file as `mmbot monitor` takes it."""

from dataclasses import replace
from pathlib import Path

from mmbot.config.desk_file import Config, load_config
from mmbot.config.settings import DROP_COPY, GATEWAY, Gateway
from mmbot.errors import InputError
from mmbot.words import Phrase


def load_watching(path: Path, watched: str) -> Config:
    """Of `[gateway]` only the dialect is kept: no address or login for orders is even known.

    `watched` is `drop_copy`, or a log's absolute path. Without one it is the desk file of `run`.
    """
    config = load_config(path)
    if not watched:
        return config
    copy, dialect = config.settings.drop_copy, _dialect(config, watched)
    if watched == DROP_COPY and copy is None:
        raise InputError(Phrase("watch.no_source", path=path))
    tables = {
        "gateway": Gateway.model_validate({"dialect": dialect}),
        "drop_copy": copy if watched == DROP_COPY else None,
        "market_data": None,
    }
    return replace(config, settings=config.settings.model_copy(update=tables), watched=watched)


def _dialect(config: Config, watched: str) -> str:
    """The source's own, or else the other table's, or else the programme's."""
    names = (DROP_COPY, GATEWAY) if watched == DROP_COPY else (GATEWAY, DROP_COPY)
    for name in names:
        table = getattr(config.settings, name)
        if table and "dialect" in table.model_fields_set:
            dialect: str = table.dialect
            if (config.programme.keeps == "quotes") != (dialect == "fix44-quotes"):
                about = {"name": config.programme.name, "keeps": config.programme.keeps}
                place = f"{config.path}: [{name}]"
                raise InputError(
                    Phrase("bad_desk.wrong_dialect", place=place, dialect=dialect, **about)
                )
            return dialect
    return "fix44-quotes" if config.programme.keeps == "quotes" else "fix44"
