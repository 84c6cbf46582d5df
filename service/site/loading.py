"""Read a site file, and report all of its mistakes at once."""

from collections.abc import Iterable
from pathlib import Path

from pydantic import ValidationError

from analytics.errors import InputError
from analytics.notes import Note
from service.site.cross_checks import TopicOwners, file_problems, own_topics
from service.site.draft import Draft
from service.site.model_checks import complete_from_model
from service.site.schema import Site
from service.site.schema_problems import schema_problems


def load_site(path: Path, *, check_model: bool = False) -> Site:
    """The site in `path`. With `check_model`, its meters and devices must also fit the compiled model."""
    return _load(path, check_model)[0]


def check_site(path: Path) -> tuple[Site, list[Note]]:
    """The site, checked against its model, and what is worth a warning in that model."""
    return _load(path, check_model=True)


def _load(path: Path, check_model: bool) -> tuple[Site, list[Note]]:
    draft = Draft(path)
    site, problems = None, list(file_problems(draft))
    from_model = complete_from_model(draft, check_model)
    try:
        site = Site.model_validate(draft.document)
    except ValidationError as error:
        problems[:0] = schema_problems(error, Site, draft.document)
    if site is None or problems or from_model.problems:
        raise draft.error(problems + from_model.problems)
    return site, from_model.notes


def load_sites(paths: Iterable[Path]) -> list[Site]:
    """Sites that are to be served together, so that they share no network id and no topic."""
    sites: list[Site] = []
    problems: list[str] = []
    first_paths: dict[str, Path] = {}
    owners = TopicOwners()
    for path in paths:
        try:
            site = load_site(path)
        except InputError as error:
            problems += error.problems
            continue
        network_id = site.network.id
        if network_id in first_paths:
            problems.append(f'{path}: network.id "{network_id}" is also that of {first_paths[network_id]}')
            continue
        first_paths[network_id] = path
        for meter in site.meters:
            if clash := owners.claim(f'meter "{meter.id}" in {path}', own_topics(network_id, meter)):
                problems.append(f'{path}: meter "{meter.id}": {clash}')
        sites.append(site)
    if problems:
        raise InputError(*problems)
    return sites
