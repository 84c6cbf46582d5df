"""Secrets and certificates, from the environment or from files that it names."""

import os
import ssl
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from analytics.errors import InputError


def secret(variable: str) -> str | None:
    """The value of `variable`, or the content of the file that `variable`_FILE names."""
    value, path = os.environ.get(variable), os.environ.get(f"{variable}_FILE")
    if value and path:
        raise InputError(f"both {variable} and {variable}_FILE are set: keep one")
    if not path:
        return value or None
    try:
        return Path(path).read_text(encoding="utf-8-sig").rstrip("\r\n") or None
    except OSError as error:
        raise InputError(f"{variable}_FILE: {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{variable}_FILE: {path} is not UTF-8 text") from None


def split_url(url: str, option: str, schemes: tuple[str, ...], example: str) -> SplitResult:
    """The parts of a server's URL. An error never repeats the URL, which may hold a password."""
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna")
        plain = url.isprintable() and not (parts.query or parts.fragment or "@" in parts.path or b" " in host)
        if plain and host and parts.scheme in schemes and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise InputError(
        f"{option}: give a URL such as {example} (the scheme is {' or '.join(schemes)}; "
        "percent-encode any password in it)"
    )


def login(parts: SplitResult, prefix: str) -> tuple[str | None, str | None]:
    """The user name and password in a URL, or else in `prefix`_USERNAME and `prefix`_PASSWORD."""
    return (
        unquote(parts.username) if parts.username else secret(f"{prefix}_USERNAME"),
        unquote(parts.password) if parts.password else secret(f"{prefix}_PASSWORD"),
    )


def tls_context(prefix: str, encrypted: bool) -> ssl.SSLContext | None:
    """Verifies the server against `prefix`_CA_FILE or the system's authorities; None without TLS."""
    authority, certificate, key = (os.environ.get(f"{prefix}_{name}_FILE") for name in ("CA", "CERT", "KEY"))
    if not encrypted:
        if authority or certificate:
            raise InputError(
                f"{prefix}_CA_FILE or {prefix}_CERT_FILE is set, but the URL's scheme has no TLS"
            )
        return None
    try:
        context = ssl.create_default_context(cafile=authority or None)
    except OSError as error:
        raise InputError(f"{prefix}_CA_FILE: {authority}: {error.strerror}") from None
    if certificate:
        try:
            context.load_cert_chain(certificate, key or None, password="")
        except OSError as error:
            raise InputError(f"{prefix}_CERT_FILE and {prefix}_KEY_FILE: {error.strerror}") from None
    return context
