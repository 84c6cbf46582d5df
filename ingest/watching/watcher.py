"""Read each file of a watched folder once it has stopped changing, and again whenever it has changed."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from analytics.errors import InputError
from analytics.instants import DAY_US
from analytics.text import printable
from ingest.clock import now_us
from ingest.files.options import FileOptions
from ingest.files.reading import read_files
from ingest.journal.bodies import to_row
from ingest.journal.writing import Received
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Message, Rejection, reject
from ingest.watching.folder import Dropped, dropped_files, network_folders
from ingest.watching.last_line import wait_for_last_line_s
from ingest.watching.taken import TakenFiles

logger = logging.getLogger(__name__)

SETTLE_S = 2.0
UNREADABLE_AFTER_S = 10.0
"""Until then, a file that cannot be read is taken for a copy that has paused."""
HALF_MISSING_AFTER_S = 60.0
FRESH_US = DAY_US
"""An older message is history: it is stored and analysed, and pages nobody."""

_LONGEST_RETRY_S = 3600.0
_MESSAGES_A_ROUND = 200_000
_MESSAGES_A_COMMIT = 5_000
_NOTES_LOGGED = 20


@dataclass(slots=True)
class _Seen:
    """A file that is not finished, as it has been since `since_s`."""

    signature: str
    since_s: float
    due_s: float
    decoder: Decoder | None = None
    """The site as it was when the file was last read."""
    rejections: list[Rejection] = field(default_factory=list)


@dataclass(slots=True)
class _Read:
    network: str
    file: Dropped
    seen: _Seen
    decoder: Decoder
    messages: list[Message] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    held_back_s: float = 0
    """How long its last line still has to wait."""


class Watcher:
    """Files lie in `root`/<network>/<meter>/, and are never changed, moved or deleted."""

    def __init__(
        self,
        root: Path,
        data_dir: Path,
        commit: Callable[[Sequence[Received]], None],
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.problems: list[str] = []
        self.listing_s = 0.0
        """How long the last listing took."""
        self._root, self._commit, self._clock_s = root, commit, clock_s
        self._taken = TakenFiles(data_dir)
        self._finished = self._taken.finished()
        self._seen: dict[tuple[str, str], _Seen] = {}
        self._logged_notes: set[str] = set()

    def close(self) -> None:
        self._taken.close()

    def look(self, decoders: Mapping[str, Decoder]) -> None:
        """List the folder, and take what is ready. Raises only if the journal cannot be written."""
        reads, count = [], 0
        for network, file in sorted(self._ready(decoders), key=lambda pair: pair[1].modified_s):
            reads.append(self._read(network, file, decoders[network]))
            if (count := count + len(reads[-1].messages)) > _MESSAGES_A_ROUND:
                break
        self._store([read for read in reads if read.file.is_unchanged()])

    def _ready(self, decoders: Mapping[str, Decoder]) -> list[tuple[str, Dropped]]:
        began_s, errors, found = self._clock_s(), list[OSError](), []
        folders: dict[str, Path] = {}
        try:
            folders = network_folders(self._root)
        except OSError as error:
            errors.append(error)
        for network in decoders:
            if folder := folders.pop(network.lower(), None):
                found += [(network, file) for file in dropped_files(folder, errors.append)]
        self._report(
            [f"{error.filename} cannot be watched: {error.strerror}" for error in errors[:5]]
            + [f"{folder} is not read: no network that is served has that id" for folder in folders.values()][
                :5
            ]
        )
        now_s, ready, unfinished = self._clock_s(), [], {}
        self.listing_s = now_s - began_s
        for network, file in found:
            key = network, file.name
            if self._finished.get(key) == file.signature:
                continue
            seen = self._seen.get(key)
            if seen is None or seen.signature != file.signature:
                seen = _Seen(
                    file.signature, now_s, now_s + (SETTLE_S if file.is_whole else HALF_MISSING_AFTER_S)
                )
            unfinished[key] = seen
            if now_s >= seen.due_s or seen.decoder not in (None, decoders[network]):
                ready.append((network, file))
        self._seen = unfinished
        return ready

    def _report(self, problems: list[str]) -> None:
        for problem in problems:
            if problem not in self.problems:
                logger.warning("%s", printable(problem))
        self.problems = problems

    def _read(self, network: str, file: Dropped, decoder: Decoder) -> _Read:
        read = _Read(network, file, self._seen[network, file.name], decoder)
        quiet_s = self._clock_s() - read.seen.since_s

        def written_part(text: str) -> str:
            wait_s = wait_for_last_line_s(text)
            if quiet_s >= wait_s or time.time() - file.modified_s > max(wait_s, _LONGEST_RETRY_S):
                return text
            read.held_back_s = wait_s - quiet_s
            return text[: text.rfind("\n") + 1]

        try:
            options = FileOptions(_sender(file, decoder), remark=read.notes.append, written_part=written_part)
            items = list(read_files([file.path], decoder, options, now_us()))
        except InputError as error:
            reason = "; ".join(error.problems).removeprefix(f"{file.path}: ")
        except Exception as error:  # or else this file would stop all the others, after every restart too
            logger.exception("could not read %s", printable(str(file.path)))
            reason = f"Sagwatch failed on this file ({type(error).__name__}): see the log"
        else:
            read.messages = [item for item in items if not isinstance(item, Rejection)]
            read.rejections = [item for item in items if isinstance(item, Rejection)]
            return read
        if quiet_s < UNREADABLE_AFTER_S:
            read.held_back_s = UNREADABLE_AFTER_S - quiet_s
        else:
            read.rejections = [reject(reason, str(file.path), b"file", from_file=True)]
        return read

    def _store(self, reads: Sequence[_Read]) -> None:
        """A file is recorded only after its messages. A crash in between only repeats some."""
        time_us, batch, outcomes = now_us(), [], []
        for read in reads:
            fresh, keys = self._taken.untaken(read.network, read.file.name, read.messages, read.decoder)
            outcomes.append((read, len(fresh), keys))
            for message in fresh:
                row, offset_us = to_row(message), read.decoder.offset_us(message)
                live = time_us - row.end_us < FRESH_US
                batch.append((row.time_us, Received(read.network, message, time_us, live, False, offset_us)))
        ordered = [received for _, received in sorted(batch, key=lambda pair: pair[0])]
        for first in range(0, len(ordered), _MESSAGES_A_COMMIT):
            self._commit(ordered[first : first + _MESSAGES_A_COMMIT])
        for read, added, keys in outcomes:
            self._record(read, added, keys)

    def _record(self, read: _Read, added: int, keys: bytes) -> None:
        file, seen = read.file, read.seen
        is_finished = not (read.rejections or read.held_back_s)
        if is_finished or added or read.rejections != seen.rejections:
            self._taken.record(
                read.network, file.name, str(file.path), file.signature if is_finished else None, keys
            )
            time_us = now_us()
            self._commit([Received(read.network, one, time_us, live=False) for one in read.rejections])
            self._log(read, added)
        if is_finished:
            self._finished[read.network, file.name] = file.signature
        now_s = self._clock_s()
        # A failure may pass by itself, as when another program holds the file, so it is tried again.
        retry_s = min(max(now_s - seen.since_s, UNREADABLE_AFTER_S), _LONGEST_RETRY_S)
        seen.due_s, seen.decoder, seen.rejections = (
            now_s + (read.held_back_s or retry_s),
            read.decoder,
            read.rejections,
        )

    def _log(self, read: _Read, added: int) -> None:
        path = printable(str(read.file.path))
        if added:
            logger.info("%s: %d new messages", path, added)
        if read.rejections:
            logger.warning(
                "%s: %d set aside, such as: %s", path, len(read.rejections), read.rejections[0].reason
            )
        if len(self._logged_notes) > 10_000:
            self._logged_notes.clear()
        for note in read.notes[:_NOTES_LOGGED]:
            if note not in self._logged_notes:  # a log that grows would repeat them at each new row
                self._logged_notes.add(note)
                logger.info("%s", printable(note))


def _sender(file: Dropped, decoder: Decoder) -> str | None:
    """The meter or line end that the file's folder is named for."""
    if (folder := file.meter_folder) is None:
        return None
    known = [*decoder.meters, *(end for line in decoder.senders.lines for end in line.end_ids)]
    if (
        sender := folder
        if folder in known
        else next((one for one in known if one.lower() == folder.lower()), None)
    ):
        return sender
    raise InputError(f"its folder is named for an {decoder.unknown_meter(folder)}")
