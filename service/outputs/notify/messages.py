"""The words and the JSON that a receiver gets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analytics.instants import to_datetime
from analytics.text import printable
from service.outputs.console.links import alert_path
from service.outputs.documents import alert_document
from service.outputs.notify.notice import News
from service.outputs.wording.sentences import ENGLISH, Wording

DIGEST_LISTS = 20

_HEADLINES = {
    "fault_located": ("Fault on line {}", "Withdrawn: fault on line {}", "faults"),
    "trv_superseded": ("{} is past its TRV rating", "Cleared: {} is within its TRV rating", "TRV ratings"),
    "impact_factor": (
        "Impact factor over its limit at {}",
        "Cleared: impact factor at {} is within its limit",
        "impact factors",
    ),
    "meter_silent": ("Meter {} is silent", "Cleared: meter {} is back", "silent meters"),
}


@dataclass(frozen=True, slots=True)
class Message:
    title: str
    text: str
    document: Mapping[str, object]
    """What a webhook gets."""
    digest: bool
    good_news: bool


@dataclass(frozen=True, slots=True)
class Composer:
    console_url: str
    wordings: Mapping[str, Wording]
    """By network."""

    def compose(self, batch: Sequence[News]) -> Message:
        """One alert in full, or a digest of several of one kind, which are given oldest first."""
        good_news = all(news.change == "cleared" for news in batch)
        if len(batch) == 1:
            (news,) = batch
            return Message(_title(news), self._text(news), self._document(news), False, good_news)
        networks = sorted({news.alert.network for news in batch})
        title = f"[{', '.join(networks)}] {len(batch)} alerts on {_HEADLINES[batch[0].alert.kind][2]}"
        document = {"kind": "digest", "title": title, "alerts": [self._document(news) for news in batch]}
        return Message(title, self._digest_text(batch, networks), document, True, good_news)

    def _wording(self, news: News) -> Wording:
        """Alerts may still be waiting for a network that has since left the service."""
        return self.wordings.get(news.alert.network, ENGLISH)

    def _link(self, news: News) -> str:
        return self.console_url + alert_path(news.alert)

    def _text(self, news: News) -> str:
        alert = news.alert
        wording = self._wording(news)
        start = to_datetime(alert.start_us, wording.zone)
        preface = "This no longer holds: " if news.change == "cleared" else ""
        started = start.isoformat(sep=" ", timespec="seconds")
        return f"{preface}{printable(wording.say(alert.message))}\nStarted: {started}\n{self._link(news)}"

    def _digest_text(self, batch: Sequence[News], networks: Sequence[str]) -> str:
        # The links come first, since a chat service cuts a long message short.
        parts = ["\n".join(f"All alerts: {self.console_url}/networks/{name}/alerts" for name in networks)]
        parts += [f"{_title(news)}\n{self._text(news)}" for news in reversed(batch[-DIGEST_LISTS:])]
        if len(batch) > DIGEST_LISTS:
            parts.append(f"And {len(batch) - DIGEST_LISTS} more before these.")
        return "\n\n".join(parts)

    def _document(self, news: News) -> dict[str, object]:
        extra = {"change": news.change, "title": _title(news), "link": self._link(news)}
        return alert_document(news.alert, self._wording(news)) | extra


def _title(news: News) -> str:
    raised, cleared, _ = _HEADLINES[news.alert.kind]
    headline = {"new": raised, "revised": f"Revised: {raised}", "cleared": cleared}[news.change]
    return f"[{news.alert.network}] {headline.format(printable(news.alert.subject))}"
