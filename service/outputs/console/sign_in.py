"""Signing in and out, and choosing a password."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from threading import Lock
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from ingest.clock import now_us
from service.core.store.accounts import Action, account_key
from service.outputs.console.access import SESSION_S, Access, Visitor
from service.outputs.console.refusals import Refusal

MIN_PASSWORD_LENGTH = 10
FAILURES_FOR_A_NAME = 5
FAILURES_FOR_AN_ADDRESS = 20
FAILURES_COUNT_FOR_S = 300


def _visitor(request: Request) -> Visitor:
    visitor: Visitor = request.state.visitor
    return visitor


Who = Annotated[Visitor, Depends(_visitor)]


class Credentials(BaseModel):
    """A name and its password, or a token alone."""

    name: str = Field("", max_length=200)
    password: str = Field("", max_length=1000)
    token: str = ""


class NewPassword(BaseModel):
    current: str = Field(max_length=1000)
    new: str = Field(max_length=1000)


class Attempts:
    """Limits the guessing of passwords, both at one account and from one address."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failures: list[tuple[float, str, str]] = []
        self._lock = Lock()

    @contextmanager
    def attempt(self, name: str, address: str) -> Iterator[None]:
        """It counts as failed until its block ends without an error, so parallel guesses count too."""
        with self._lock:
            now_s = self._clock()
            self._failures = [one for one in self._failures if now_s - one[0] < FAILURES_COUNT_FOR_S]
            at_name = [one for one in self._failures if name and one[1] == name]
            from_address = [one for one in self._failures if one[2] == address]
            for failures, limit in ((at_name, FAILURES_FOR_A_NAME), (from_address, FAILURES_FOR_AN_ADDRESS)):
                if len(failures) >= limit:
                    wait_s = math.ceil(failures[0][0] + FAILURES_COUNT_FOR_S - now_s)
                    refusal = Refusal(429, "too_many_sign_ins", count=math.ceil(wait_s / 60))
                    refusal.headers["retry-after"] = str(wait_s)
                    raise refusal
            this = (now_s, name, address)
            self._failures.append(this)
        yield
        with self._lock:
            self._failures = [one for one in self._failures if one is not this]


def sign_in_routes(access: Access) -> APIRouter:
    router = APIRouter()
    accounts, attempts = access.accounts, Attempts()

    def with_session(request: Request, visitor: Visitor) -> Response:
        response = Response(status_code=204)
        response.set_cookie(
            access.cookie_name,
            access.new_session(visitor, time.time()),
            SESSION_S,
            # With no path, the browser takes the folder of this request: the console's root, as it sees it.
            path=None,
            # The origin shows TLS also where a proxy ends it. Lax lets a link in an alert open signed in.
            secure=request.headers.get("origin", "").startswith("https:"),
            httponly=True,
            samesite="lax",
        )
        return response

    @router.post("/sign-in")
    def sign_in(request: Request, given: Credentials) -> Response:
        address, key = _address(request), account_key(given.name)
        token = (given.token or given.password).strip()
        # An account's token cannot be guessed, so it still works while someone guesses at the password.
        with nullcontext() if accounts.by_token(token) else attempts.attempt(key, address):
            who = access.by_token(token)
            if who is None and key and (account := accounts.by_password(given.name, given.password)):
                who = Visitor("account", account)
            if who is None:
                # What is no account's name may be a password, typed into the wrong field.
                name = next((one.name for one in accounts.all() if account_key(one.name) == key), "")
                accounts.log(Action(now_us(), name, "nothing", "sign_in_refused", None, address))
                raise Refusal(401, "wrong_password" if key else "wrong_token")
        accounts.log(Action(now_us(), who.name(""), who.source, "signed_in", None, address))
        return with_session(request, who)

    @router.post("/sign-out")
    def sign_out(request: Request) -> Response:
        cookie = request.cookies.get(access.cookie_name, "")
        if who := access.by_session(cookie, time.time()):
            accounts.close_session(cookie)
            accounts.log(Action(now_us(), who.name(""), who.source, "signed_out"))
        response = Response(status_code=204)
        response.set_cookie(access.cookie_name, "", max_age=0, path=None)
        return response

    @router.put("/password")
    def choose_password(request: Request, who: Who, given: NewPassword) -> Response:
        if who.account is None:
            raise Refusal(422, "password_needs_account")
        if len(given.new) < MIN_PASSWORD_LENGTH:
            raise Refusal(422, "password_too_short", least=MIN_PASSWORD_LENGTH)
        name = who.account.name
        with attempts.attempt(account_key(name), _address(request)):
            owner = accounts.by_token(given.current.strip()) or accounts.by_password(name, given.current)
            if owner is None or owner.name != name:
                raise Refusal(422, "wrong_current_password")
        accounts.set_password(who.account, given.new)
        return with_session(request, who)

    return router


def _address(request: Request) -> str:
    return request.client.host if request.client else ""
