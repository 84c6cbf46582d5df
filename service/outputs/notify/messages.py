"""The words and the JSON that a receiver gets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from analytics.alerts import Alert
from analytics.notes import Note, note
from analytics.text import printable
from service.outputs.console.links import alert_path
from service.outputs.documents import alert_document
from service.outputs.notify.notice import News
from service.outputs.wording.sentences import ENGLISH, Wording
from service.site.receiver import Receiver

DIGEST_LISTS = 20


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

    def compose(self, batch: Sequence[News], receiver: Receiver) -> Message:
        """One alert in full, or a digest of several of one kind, which are given oldest first."""
        good_news = all(news.change == "cleared" for news in batch)
        if len(batch) == 1:
            (news,) = batch
            title, text = self._title(news, receiver), self._text(news, receiver)
            return Message(title, text, self._document(news, receiver), False, good_news)
        networks = sorted({news.alert.network for news in batch})
        say = self._wording(batch[0], receiver).say
        about = note("notice_digest", count=len(batch), about=note(f"alerts_on_{batch[0].alert.kind}"))
        title = f"[{', '.join(networks)}] {say(about)}"
        document = {
            "kind": "digest",
            "title": title,
            "alerts": [self._document(news, receiver) for news in batch],
        }
        # The links come first, since a chat service cuts a long message short.
        parts = [
            "\n".join(
                say(note("notice_all_alerts", link=f"{self.console_url}/networks/{name}/alerts"))
                for name in networks
            )
        ]
        parts += [
            f"{self._title(news, receiver)}\n{self._text(news, receiver)}"
            for news in reversed(batch[-DIGEST_LISTS:])
        ]
        if len(batch) > DIGEST_LISTS:
            parts.append(say(note("notice_more", count=len(batch) - DIGEST_LISTS)))
        return Message(title, "\n\n".join(parts), document, True, good_news)

    def _wording(self, news: News, receiver: Receiver) -> Wording:
        """Alerts may still be waiting for a network that has since left the service."""
        wording = self.wordings.get(news.alert.network, ENGLISH)
        return replace(wording, language=receiver.language or wording.language)

    def _link(self, news: News) -> str:
        return self.console_url + alert_path(news.alert)

    def _title(self, news: News, receiver: Receiver) -> str:
        alert = news.alert
        headline = (
            note(f"cleared_{alert.kind}", subject=alert.subject)
            if news.change == "cleared"
            else _headline(alert)
        )
        if news.change == "revised":
            headline = note("notice_revised", headline=headline)
        elif news.change == "new" and receiver.escalate_after_min:
            headline = note("notice_escalated", headline=headline, minutes=receiver.escalate_after_min)
        return f"[{alert.network}] {printable(self._wording(news, receiver).say(headline))}"

    def _text(self, news: News, receiver: Receiver) -> str:
        alert, say = news.alert, self._wording(news, receiver).say
        # What has an end says so itself.
        was_wrong = news.change == "cleared" and alert.end_us is None
        message = note("notice_no_longer_holds", message=alert.message) if was_wrong else alert.message
        started = note("notice_started", start_us=alert.start_us)
        return f"{printable(say(message))}\n{say(started)}\n{self._link(news)}"

    def _document(self, news: News, receiver: Receiver) -> dict[str, object]:
        extra = {"change": news.change, "title": self._title(news, receiver), "link": self._link(news)}
        return alert_document(news.alert, self._wording(news, receiver)) | extra


def _headline(alert: Alert) -> Note:
    """A located fault's own message knows what is surest about it."""
    own: Note | None = alert.message.fields.get("headline") if isinstance(alert.message, Note) else None
    return own or note(f"raised_{alert.kind}", subject=alert.subject)
