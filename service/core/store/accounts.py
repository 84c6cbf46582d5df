"""The console's accounts, their sessions, and the log of who did what.

They have a file of their own in the data folder, which `sagwatch backup` copies and retention leaves alone.
No secret is stored. A password is kept as its Argon2 hash. Tokens and session keys are 256 random bits,
which nobody can guess, so they are kept as SHA-256 hashes, which are quick enough to check on each request.
"""

import hashlib
import json
import re
import secrets
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock, RLock
from typing import Any, Literal, Self, TypeAlias

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from analytics.errors import InputError, nearest_name
from analytics.instants import DAY_US
from ingest.clock import now_us
from ingest.journal.database import Schema, open_database, transaction
from ingest.meters.messages import quoted

Role: TypeAlias = Literal["viewer", "operator"]

SESSION_US = 30 * DAY_US
MAX_NAME_LENGTH = 64

ACCOUNTS = Schema(
    "accounts.sqlite",
    0x53574143,
    (
        """
        CREATE TABLE account (
            key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, added_us INTEGER NOT NULL,
            token_hash TEXT NOT NULL UNIQUE, password_hash TEXT NOT NULL, chose_password INTEGER NOT NULL
        );
        CREATE TABLE session (
            key_hash TEXT PRIMARY KEY, account TEXT NOT NULL, expires_us INTEGER NOT NULL
        );
        CREATE TABLE action (
            seq INTEGER PRIMARY KEY, time_us INTEGER NOT NULL, person TEXT NOT NULL, source TEXT NOT NULL,
            kind TEXT NOT NULL, network TEXT, subject TEXT NOT NULL, details TEXT NOT NULL
        );
        CREATE INDEX action_by_kind ON action (kind);
        CREATE TABLE identity AS SELECT lower(hex(randomblob(4))) AS id
        """,
    ),
    "restore it from a backup, or delete it and add the accounts again",
)

_COLUMNS = "name, role, added_us, chose_password"
_HASHER = PasswordHasher()
_ONE_HASH_AT_A_TIME = Lock()
"""Each takes 64 MB, so a burst of sign-ins must not run side by side."""


@dataclass(frozen=True, slots=True)
class Account:
    name: str
    role: Role
    added_us: int
    chose_password: bool
    """Until then the token is the password."""


@dataclass(frozen=True, slots=True)
class Action:
    """One line of the log."""

    time_us: int
    by: str
    source: str
    """What vouches for `by`: an `account`, the `shared_token`, the `command_line`, or `nothing`."""
    kind: str
    network: str | None = None
    subject: str = ""
    details: Mapping[str, object] = field(default_factory=dict)


def account_key(name: str) -> str:
    """Names that differ only in letter case, or in how an accent was typed, are one name."""
    return unicodedata.normalize("NFKC", name.strip()).casefold().encode(errors="replace").decode()


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()


def _password_bytes(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="backslashreplace")


def _hash(password: str) -> str:
    with _ONE_HASH_AT_A_TIME:
        return _HASHER.hash(_password_bytes(password))


def _new_token() -> str:
    """The prefix keeps it from starting with a dash, which a command would read as a flag."""
    return f"sw_{secrets.token_urlsafe(32)}"


def _account(row: tuple[Any, ...]) -> Account:
    name, role, added_us, chose_password = row
    return Account(name, role, added_us, bool(chose_password))


class Accounts:
    """Threads may share one. A change by another process takes effect at the next request."""

    def __init__(self, data_dir: Path) -> None:
        self._database = open_database(data_dir, ACCOUNTS)
        self._lock = RLock()
        self.id: str = self._ask("SELECT id FROM identity")[0][0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._database.close()

    def in_use(self) -> bool:
        """Whether there has ever been an account. Removing the last one must not open the console to all."""
        return bool(self._ask("SELECT 1 FROM action WHERE kind = 'account_added' LIMIT 1"))

    def all(self) -> list[Account]:
        return [_account(row) for row in self._ask(f"SELECT {_COLUMNS} FROM account ORDER BY key")]

    def add(self, name: str, role: Role, by: str) -> str:
        """Gives the new account's token."""
        if not (len(name) <= MAX_NAME_LENGTH and name.isprintable() and re.fullmatch(r"\S(.*\S)?", name)):
            raise InputError(
                f"{quoted(name)} cannot be an account's name: give 1 to {MAX_NAME_LENGTH} printable "
                "characters, with no space at either end"
            )
        token = _new_token()
        row = (account_key(name), name, role, now_us(), _digest(token), _hash(token))
        with self._lock, transaction(self._database):
            if self._find("key = ?", row[0]):
                raise InputError(
                    f"there is already an account {quoted(name)}: `sagwatch users reset` gives it a new token"
                )
            self._ask("INSERT INTO account VALUES (?, ?, ?, ?, ?, ?, 0)", *row)
            self.log(Action(now_us(), by, "command_line", "account_added", None, name, {"role": role}))
        return token

    def remove(self, name: str, by: str) -> Account:
        with self._lock, transaction(self._database):
            account = self._named(name)
            self._ask("DELETE FROM account WHERE key = ?", account_key(name))
            self._end_sessions(name)
            self.log(Action(now_us(), by, "command_line", "account_removed", None, account.name))
        return account

    def reset(self, name: str, by: str, role: Role | None = None) -> tuple[Account, str]:
        """Gives a new token. The old one, the password and every session end."""
        token = _new_token()
        hashes = (_digest(token), _hash(token))
        with self._lock, transaction(self._database):
            account = self._named(name)
            role = role or account.role
            self._ask(
                "UPDATE account SET role = ?, token_hash = ?, password_hash = ?, chose_password = 0 "
                "WHERE key = ?",
                *(role, *hashes, account_key(name)),
            )
            self._end_sessions(name)
            self.log(
                Action(now_us(), by, "command_line", "account_reset", None, account.name, {"role": role})
            )
            return self._named(name), token

    def set_password(self, account: Account, password: str) -> None:
        """Every session of the account ends."""
        hashed = _hash(password)
        with self._lock, transaction(self._database):
            query = "UPDATE account SET password_hash = ?, chose_password = 1 WHERE key = ?"
            self._ask(query, hashed, account_key(account.name))
            self._end_sessions(account.name)
            self.log(Action(now_us(), account.name, "account", "password_changed"))

    def by_token(self, token: str) -> Account | None:
        return self._find("token_hash = ?", _digest(token))

    def by_password(self, name: str, password: str) -> Account | None:
        stored = self._ask("SELECT password_hash FROM account WHERE key = ?", account_key(name))
        if not stored:
            _hash(password)  # an unknown name takes as long to refuse as a wrong password
            return None
        try:
            with _ONE_HASH_AT_A_TIME:
                _HASHER.verify(stored[0][0], _password_bytes(password))
        except VerificationError:
            return None
        # The account may have been reset while the hash was checked.
        return self._find("password_hash = ?", stored[0][0])

    def open_session(self, account: Account) -> str:
        """Gives the session's key, for a cookie."""
        key = secrets.token_urlsafe(32)
        self._ask("DELETE FROM session WHERE expires_us <= ?", now_us())
        row = (_digest(key), account_key(account.name), now_us() + SESSION_US)
        self._ask("INSERT INTO session VALUES (?, ?, ?)", *row)
        return key

    def by_session(self, key: str, time_us: int) -> Account | None:
        session = "SELECT account FROM session WHERE key_hash = ? AND expires_us > ?"
        return self._find(f"key = ({session})", _digest(key), time_us)

    def close_session(self, key: str) -> None:
        self._ask("DELETE FROM session WHERE key_hash = ?", _digest(key))

    def log(self, action: Action) -> None:
        cells = (action.time_us, action.by, action.source, action.kind, action.network, action.subject)
        self._ask("INSERT INTO action VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", *cells, json.dumps(action.details))

    def actions(self, limit: int | None, offset: int = 0, network: str | None = None) -> list[Action]:
        """The newest first. Those that concern no network, such as sign-ins, are listed with each."""
        rows = self._ask(
            "SELECT time_us, person, source, kind, network, subject, details FROM action "
            "WHERE ?1 IS NULL OR network IS NULL OR network = ?1 ORDER BY seq DESC LIMIT ?2 OFFSET ?3",
            *(network, -1 if limit is None else limit, offset),
        )
        return [
            Action(time_us, by, source, kind, network, subject, json.loads(details))
            for time_us, by, source, kind, network, subject, details in rows
        ]

    def _named(self, name: str) -> Account:
        if (account := self._find("key = ?", account_key(name))) is None:
            known = [each.name for each in self.all()]
            raise InputError(f"there is no account {quoted(name)}{nearest_name(name, known)}")
        return account

    def _end_sessions(self, name: str) -> None:
        self._ask("DELETE FROM session WHERE account = ?", account_key(name))

    def _find(self, condition: str, *values: object) -> Account | None:
        rows = self._ask(f"SELECT {_COLUMNS} FROM account WHERE {condition}", *values)
        return _account(rows[0]) if rows else None

    def _ask(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._database.execute(query, values).fetchall()
