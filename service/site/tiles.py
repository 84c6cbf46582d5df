"""The address of a map's street tiles."""

import re

# The origin goes into a header, so it may hold only what a host name and a port can.
_ORIGIN = re.compile(r"https?://[A-Za-z0-9][A-Za-z0-9.-]*(:[0-9]{1,5})?(?=/)")


def tile_origin(address: str) -> str | None:
    match = _ORIGIN.match(address)
    return match and match[0]


def check_tile_address(address: str) -> str:
    if not tile_origin(address) or set(re.findall(r"\{[^}]*\}", address)) != {"{z}", "{x}", "{y}"}:
        raise ValueError(
            "give an http or https address with {z}, {x} and {y} after its host, and no other blank, "
            'such as "https://tiles.example/{z}/{x}/{y}.png"'
        )
    return address
