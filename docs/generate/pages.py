"""Which files are generated. A page keeps the introduction above its marker, and the rest is replaced."""

import json
from pathlib import Path

from docs.generate.commands import commands
from docs.generate.messages import message_schemas, messages
from docs.generate.monitoring import metrics
from docs.generate.routes import routes
from docs.generate.site_keys import site_keys

DOCS = Path(__file__).parents[1]
MARKER = "<!-- The rest of this page is generated from the code: python -m docs.generate -->"

_PAGES = {
    "commands": commands,
    "site-file": site_keys,
    "messages": messages,
    "routes": routes,
    "monitoring": metrics,
}


def current_files() -> dict[Path, str]:
    """Each file, with the text that today's code gives it."""
    files = {
        DOCS / "schemas" / f"{kind}.schema.json": json.dumps(schema, indent=2) + "\n"
        for kind, schema in message_schemas().items()
    }
    for name, blocks in _PAGES.items():
        path = DOCS / "reference" / f"{name}.md"
        introduction = path.read_text(encoding="utf-8").partition(MARKER)[0].rstrip()
        files[path] = "\n\n".join([introduction, MARKER, *filter(None, blocks())]) + "\n"
    return files
