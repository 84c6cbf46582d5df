"""The ways out: a webhook, and Apprise for mail and chat.

A receiver's URL is a secret. No error or log line here holds it.
"""

import logging
import re
from typing import Protocol, get_args
from urllib.parse import unquote

import httpx

from analytics.alerts import AlertKind
from analytics.errors import InputError
from analytics.text import printable
from service.outputs.notify.messages import Message

TIMEOUT_S = 15.0


class DeliveryError(Exception):
    """The receiver may not have the message."""


class Channel(Protocol):
    default_kinds: tuple[AlertKind, ...]
    """What a receiver gets that names no `kinds`."""

    def send(self, message: Message) -> None: ...


def open_channel(url: str, token: str | None) -> Channel:
    if url.lower().startswith(("http://", "https://")):
        return Webhook(url, token)
    if token is not None:
        raise InputError("token_env is for webhooks; Apprise takes its credentials in the URL")
    return AppriseService(url)


class Webhook:
    # A program that was written for the first release knows no others.
    default_kinds: tuple[AlertKind, ...] = (
        "fault_located",
        "trv_superseded",
        "impact_factor",
        "meter_silent",
    )

    def __init__(self, url: str, token: str | None) -> None:
        logging.getLogger("httpx").setLevel(logging.WARNING)  # at INFO it logs every URL
        try:
            self._url = httpx.URL(url)
            valid = bool(self._url.host) and (self._url.port or 0) < 65_536
        except (httpx.InvalidURL, UnicodeError):
            valid = False
        if not valid:
            raise InputError("its URL is not valid; write https://HOST[:PORT]/PATH")
        if token is not None and not re.fullmatch(r"[!-~]+", token):
            raise InputError("its token must be one word of ASCII characters")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def send(self, message: Message) -> None:
        try:
            # The answer's body is never read, so an endless one cannot hold the line.
            with httpx.stream(
                "POST", self._url, json=message.document, headers=self._headers, timeout=TIMEOUT_S
            ) as answer:
                if not answer.is_success:
                    raise DeliveryError(f"it answered with status {answer.status_code}")
        except httpx.HTTPError as error:
            raise DeliveryError(_redact(f"{type(error).__name__}: {error}", str(self._url))) from None


class AppriseService:
    default_kinds: tuple[AlertKind, ...] = get_args(AlertKind)

    def __init__(self, url: str) -> None:
        import apprise

        for library in ("apprise", "urllib3"):
            logging.getLogger(library).propagate = False  # both quote parts of the URL
        # Without the masks, every mail and chat client would fetch Apprise's logo from the internet.
        asset = apprise.AppriseAsset(
            app_id="Sagwatch", app_desc="Sagwatch", app_url="", image_url_mask="", image_url_logo=""
        )
        service = apprise.Apprise.instantiate(url, asset=asset)
        if service is None:
            raise InputError("Apprise cannot use its URL; see the examples in docs/reference/alerts.md")
        if len(service) > 1:
            raise InputError(
                f"its URL has {len(service)} addressees, and a retry for one would repeat the alert to the "
                "others; give each its own [[notify]] table, or for mail put the others in cc="
            )
        self._url = url
        self._service = service
        self._apprise = apprise.Apprise(service, asset=asset)

    def send(self, message: Message) -> None:
        from apprise import NotifyFormat, NotifyType, OverflowMode

        # Left to the service, a text past its limit would be refused at every retry.
        self._service.overflow_mode = OverflowMode.TRUNCATE if message.digest else OverflowMode.SPLIT
        with self._apprise.notify(
            message.text,
            message.title,
            NotifyType.SUCCESS if message.good_news else NotifyType.WARNING,
            body_format=NotifyFormat.TEXT,
        ) as result:
            if not result:
                reasons = "; ".join(entry.message for entry in result.logs())
                raise DeliveryError(_redact(reasons or "Apprise gave no reason", self._url))


def _redact(text: str, url: str) -> str:
    """`text` without any part of `url` that could be a password or a token."""
    parts = re.split(r"[/:@?&=#,]", url.partition("://")[2])
    secrets = {form for part in parts for form in (part, unquote(part)) if len(form) > 3}
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return printable(text[:300])
