"""TLS for the links that we open. The peer's certificate and name are always checked."""

import ssl

from mmbot.config.desk_file import Config
from mmbot.config.settings import Tls
from mmbot.errors import InputError
from mmbot.words import Phrase


def client_context(config: Config, section: Tls, name: str) -> ssl.SSLContext | None:
    named = section.tls_ca_file, section.tls_cert_file, section.tls_key_file
    if not section.tls:
        if any(named):
            raise InputError(Phrase("bad_desk.tls_off", path=config.path, name=name))
        return None
    authority, certificate, key = (config.file(path) if path else None for path in named)
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            # An empty password, or OpenSSL would stop to ask for one on the terminal.
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        files = ", ".join(str(path) for path in (authority, certificate, key) if path)
        raise InputError(
            Phrase("bad_desk.tls_files", path=config.path, name=name, files=files, error=error)
        ) from None
    return context
