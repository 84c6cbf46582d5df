"""`sagwatch bdgd`."""

from pathlib import Path
from typing import Annotated

import typer

from analytics.errors import InputError
from analytics.text import printable
from service.entry.cli.options import JsonOption
from service.entry.printing.terminal import print_json, print_table

app = typer.Typer()

_SOURCE_MVA = (1, 10_000)


@app.command("bdgd")
def bdgd(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The base: a .gdb folder, or its zip file.")],
    substation: Annotated[
        str | None, typer.Option(metavar="ID", help="Take all the feeders of this substation.")
    ] = None,
    feeder: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Take this feeder. Repeat it for more.")
    ] = None,
    source_mva: Annotated[
        float | None,
        typer.Option(metavar="N", help="The three-phase short-circuit level at the feeders' busbar, in MVA."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="DIR", file_okay=False, help="Where to write site.toml and its model."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Make a site from ANEEL's geographic database of a distributor. With FILE alone, list its feeders.

    Example: sagwatch bdgd mux-2024.gdb.zip --substation TAP2 --source-mva 150 --output tapejara
    """
    if substation is None and not feeder and source_mva is None and output is None:
        _list(file, as_json)
        return
    problems = []
    if source_mva is None:
        problems.append(
            "give --source-mva: a BDGD has no short-circuit level, and locating depends on it. It is "
            "√3 × kV × kA of a three-phase fault at the feeders' busbar, so 6.3 kA at 13.8 kV is 150"
        )
    elif not _SOURCE_MVA[0] <= source_mva <= _SOURCE_MVA[1]:
        problems.append(f"--source-mva is in MVA, from {_SOURCE_MVA[0]} to {_SOURCE_MVA[1]}")
    if output is None:
        problems.append("give --output, the folder for the site file and its model")
    if problems or source_mva is None or output is None:
        raise InputError(*problems)
    _convert(file, substation, feeder or [], source_mva, output, as_json)


def _list(file: Path, as_json: bool) -> None:
    from precompute.bdgd.feeders import list_feeders
    from precompute.bdgd.geodatabase import Geodatabase
    from service.tools.bdgd import listing_document

    feeders = list_feeders(Geodatabase(file))
    if as_json:
        print_json(listing_document(feeders))
        return
    rows = (
        (f.substation, f.substation_name, f.id, f.name, f.nominal_kv, f"{f.mean_kw:.0f}") for f in feeders
    )
    print_table("Feeders", ("substation", "name", "feeder", "name", "kV", "mean load (kW)"), rows)
    print("To make a site, add --substation ID or --feeder ID, with --source-mva N and --output DIR.")


def _convert(
    file: Path, substation: str | None, ids: list[str], source_mva: float, output: Path, as_json: bool
) -> None:
    from precompute.bdgd.conversion import convert
    from precompute.bdgd.feeders import choose_feeders, list_feeders
    from precompute.bdgd.geodatabase import Geodatabase
    from service.outputs.wording.sentences import ENGLISH
    from service.tools.bdgd import counts, write_site

    base = Geodatabase(file)
    converted = convert(base, choose_feeders(list_feeders(base), substation, ids), source_mva)
    site, *model = write_site(converted, file, output)
    notes = {"assumed": converted.assumed, "dropped": converted.dropped}
    said = {title: [ENGLISH.say(each) for each in group] for title, group in notes.items()}
    if as_json:
        files = {"site": str(site), "files": [str(path) for path in (site, *model)]}
        print_json(files | {"feeders": [f.id for f in converted.feeders]} | counts(converted) | said)
        return
    title = f"Feeders {', '.join(feeder.id for feeder in converted.feeders)}"
    print_table(
        title, ("", "in the model"), ((key.replace("_", " "), n) for key, n in counts(converted).items())
    )
    for title, sentences in said.items():
        print(
            f"{title.capitalize()}:",
            *(printable(f"- {each}") for each in sentences or ["Nothing."]),
            sep="\n",
        )
    print(printable(f"Wrote {site} and its model. To place meters: sagwatch study meters {site} --add 8"))
