"""The properties by which an OpenDSS object would write a file or load a library, and their removal."""

from contextlib import suppress
from functools import cache

from analytics.errors import InputError
from precompute.network.engines import empty_engine, release
from precompute.network.syntax import full_name, parameters, unquoted

_PLUG_INS = ("usermodel", "shaftmodel", "dynadll")
_HARMLESS_ACTIONS = {
    "loadshape": ("n",),
    "tshape": (),
    "priceshape": (),
    "monitor": (),
    "energymeter": ("a", "r"),
}
"""By first letter: normalise, allocate and reduce. The other actions of these classes save or sample."""

GUARDED_CLASSES = frozenset(
    (
        *_HARMLESS_ACTIONS,
        "regcontrol",
        "capcontrol",
        "generator",
        "storage",
        "pvsystem",
        "relay",
        "indmach012",
    )
)


def without_side_effects(kind: str, properties: str, place: str) -> str:
    """The properties of an object of class `kind`, less those that write files. A plug-in is refused.

    OpenDSS takes a property by any prefix of its name, or by its position after the last named one.
    """
    names = _property_names(kind)
    kept, position, dropped = [], -1, False
    for written, value in parameters(properties):
        name = full_name(written, names) if written else "".join(names[position + 1 : position + 2])
        position = names.index(name) if name else len(names)
        word = unquoted(value).lower()
        if name in _PLUG_INS and word not in ("", "none"):
            raise InputError(f"{place}: a model may not load a plug-in library")
        saves = name == "action" and not word.startswith(_HARMLESS_ACTIONS.get(kind, ""))
        if saves or name == "debugtrace" or name in _PLUG_INS:
            dropped = True
        else:
            kept.append(f"{name or written}={value}" if name or written else value)
    return " ".join(kept) if dropped else properties


@cache
def _property_names(kind: str) -> tuple[str, ...]:
    import opendssdirect

    engine = empty_engine()
    engine.Text.Command("new circuit.names")
    with suppress(opendssdirect.DSSException):  # a control complains that it has nothing to control
        engine.Text.Command(f"new {kind}.names")
    names = tuple(name.lower() for name in engine.Element.AllPropertyNames())
    release(engine)
    return names
