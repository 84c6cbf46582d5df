"""Who may use the console: accounts, whoever holds the shared token, or else anyone on loopback."""

import hashlib
import hmac
import ipaddress
from dataclasses import dataclass, field
from functools import cached_property

from analytics.errors import InputError
from analytics.instants import SECOND_US
from service.core.store.accounts import SESSION_US, Account, Accounts

MIN_TOKEN_LENGTH = 16
SESSION_S = SESSION_US // SECOND_US

_MAKE_A_TOKEN = 'python3 -c "import secrets; print(secrets.token_urlsafe())" makes one'


def is_loopback(host: str) -> bool:
    """Judged by the name alone: what DNS answers for any other name is up to the name's owner."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True, slots=True)
class Visitor:
    """Who sent a request."""

    source: str
    """What vouches for them: an `account`, the `shared_token`, or `nothing`."""
    account: Account | None = None

    @property
    def may_write(self) -> bool:
        return self.account is None or self.account.role == "operator"

    def name(self, given: str) -> str:
        """The `by` of their records. Only someone with no account may give a name of their own."""
        return self.account.name if self.account else given


@dataclass(frozen=True)
class Access:
    host: str
    """The address that the console listens on."""
    accounts: Accounts
    token: str | None = field(default=None, repr=False)
    """The shared token, which has an operator's rights."""

    def __post_init__(self) -> None:
        if self.token is None:
            if not is_loopback(self.host) and not self.accounts.in_use():
                raise InputError(
                    f'--http: "{self.host}" is not a loopback address, so the console needs a token: '
                    f"set SAGWATCH_HTTP_TOKEN ({_MAKE_A_TOKEN}), or add an account with `sagwatch users add`"
                )
        elif len(self.token) < MIN_TOKEN_LENGTH or not all("!" <= char <= "~" for char in self.token):
            raise InputError(
                f"SAGWATCH_HTTP_TOKEN: a token is at least {MIN_TOKEN_LENGTH} ASCII characters, "
                f"with no space ({_MAKE_A_TOKEN})"
            )

    def asks_who(self) -> bool:
        return self.token is not None or self.accounts.in_use()

    def by_token(self, offered: str) -> Visitor | None:
        if self.token is not None and _equal(offered, self.token):
            return Visitor("shared_token")
        account = self.accounts.by_token(offered)
        return Visitor("account", account) if account else None

    def new_session(self, visitor: Visitor, now_s: float) -> str:
        """A cookie's value. It reveals no token, outlives a restart, and ends with its account or token."""
        if visitor.account:
            return self.accounts.open_session(visitor.account)
        expiry = str(int(now_s) + SESSION_S)
        return f"{expiry}.{self._sign(expiry)}"

    def by_session(self, cookie: str, now_s: float) -> Visitor | None:
        expiry, _, signature = cookie.partition(".")
        if self.token is not None and _equal(signature, self._sign(expiry)) and now_s < int(expiry):
            return Visitor("shared_token")
        account = self.accounts.by_session(cookie, int(now_s * SECOND_US))
        return Visitor("account", account) if account else None

    @cached_property
    def cookie_name(self) -> str:
        """Browsers share cookies between a host's ports, so each console has a name of its own."""
        return f"sagwatch_{self._sign('cookie name')[:8] if self.token else self.accounts.id}"

    def _sign(self, text: str) -> str:
        return hmac.new((self.token or "").encode(), _bytes(text), hashlib.sha256).hexdigest()


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _equal(offered: str, expected: str) -> bool:
    return hmac.compare_digest(_bytes(offered), _bytes(expected))
