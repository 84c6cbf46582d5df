"""Who may use the console: anyone on loopback, or whoever holds the token."""

import hashlib
import hmac
import ipaddress
from dataclasses import dataclass, field

from analytics.errors import InputError

MIN_TOKEN_LENGTH = 16
SESSION_S = 30 * 86_400

_MAKE_A_TOKEN = 'python3 -c "import secrets; print(secrets.token_urlsafe())" makes one'


def is_loopback(host: str) -> bool:
    """Judged by the name alone: what DNS answers for any other name is up to the name's owner."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    host: str
    """The address that the console listens on."""
    token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.token is None:
            if not is_loopback(self.host):
                raise InputError(
                    f'--http: "{self.host}" is not a loopback address, so the console needs a token: '
                    f"set SAGWATCH_HTTP_TOKEN ({_MAKE_A_TOKEN})"
                )
        elif len(self.token) < MIN_TOKEN_LENGTH or not all("!" <= char <= "~" for char in self.token):
            raise InputError(
                f"SAGWATCH_HTTP_TOKEN: a token is at least {MIN_TOKEN_LENGTH} ASCII characters, "
                f"with no space ({_MAKE_A_TOKEN})"
            )

    def is_token(self, offered: str) -> bool:
        return self.token is not None and _equal(offered, self.token)

    def new_session(self, now_s: float) -> str:
        """A cookie's value. It does not reveal the token, outlives a restart, and ends with the token."""
        expiry = str(int(now_s) + SESSION_S)
        return f"{expiry}.{self._sign(expiry)}"

    def is_session(self, cookie: str, now_s: float) -> bool:
        expiry, _, signature = cookie.partition(".")
        return self.token is not None and _equal(signature, self._sign(expiry)) and now_s < int(expiry)

    @property
    def cookie_name(self) -> str:
        """Browsers share cookies between a host's ports, so each token has a name of its own."""
        return f"sagwatch_{self._sign('cookie name')[:8]}"

    def _sign(self, text: str) -> str:
        return hmac.new((self.token or "").encode(), _bytes(text), hashlib.sha256).hexdigest()


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _equal(offered: str, expected: str) -> bool:
    return hmac.compare_digest(_bytes(offered), _bytes(expected))
