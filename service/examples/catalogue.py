"""Find an example network, or copy it out for editing."""

from pathlib import Path

from analytics.errors import InputError, nearest_name

EXAMPLES = ("demo", "paraiba")


def example_site(name: str) -> Path:
    """The site file of an example, where it is installed."""
    if name not in EXAMPLES:
        raise InputError(
            f'there is no example "{name}"{nearest_name(name, EXAMPLES)}. Choose from: {", ".join(EXAMPLES)}'
        )
    return Path(__file__).with_name(name) / "site.toml"


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copies an example's files into `folder`. Copies none if one would replace a file that differs."""
    originals = sorted(path for path in example_site(name).parent.iterdir() if path.is_file())
    contents = {folder / path.name: path.read_bytes() for path in originals}
    edited = [path for path, content in contents.items() if path.exists() and path.read_bytes() != content]
    if edited:
        raise InputError(
            *(f"{path}: exists and differs from the example; choose another folder" for path in edited)
        )
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return list(contents)
