"""Read LINE.toml."""

from pathlib import Path

from pydantic import ValidationError

from analytics.two_ended.line import MonitoredLine, TwoEndedLine
from service.site.draft import Draft
from service.site.schema_problems import schema_problems


def load_line(path: Path) -> TwoEndedLine:
    """It may also have the other keys of a site's `[[lines]]` table, so that one can be pasted in."""
    draft = Draft(path)
    document = {"id": "line", **draft.document}
    try:
        return MonitoredLine.model_validate(document)
    except ValidationError as error:
        raise draft.error(schema_problems(error, MonitoredLine, document)) from None
