"""A small invented BDGD, with the traps of real ones.

Feeder F1 has its breaker before its first node, a span drawn backwards, a regulator, a two-phase lateral and
a transformer that feeds a 34.5 kV line. F2 shares its busbar, has no breaker, and is tied to F1 by an open
switch that shares no node. F3 belongs to another substation, which has a transformer.
"""

import struct

import numpy as np
import pytest

PLACES = {
    "n0": (0, 0), "n1": (1, 0), "n2": (1, 0), "n3": (2, 0), "n4": (1, 0), "n5": (1, 1), "n6": (1, 2),
    "n7": (2, 0), "n8": (3, 0), "m0": (0, 0), "m1": (2, 0), "m2": (1, -1), "k0": (9, 9), "k1": (9, 8),
    "x0": (5, 5), "x1": (5, 6),
}  # fmt: skip


def place(node):
    return -50 + PLACES[node][0] / 100, -20 + PLACES[node][1] / 100


def span(code, feeder, first, second, phases="ABC", drawn=1):
    ends = [place(first), place(second)][::drawn]
    shape = struct.pack("<BIIBII4d", 1, 5, 1, 1, 2, 2, *ends[0], *ends[1])
    fields = {"FAS_CON": phases, "TIP_CND": "4", "COMP": 1000.0, "shape": shape}
    return {"COD_ID": code, "CTMT": feeder, "PAC_1": first, "PAC_2": second} | fields


def unit(code, feeder, first, second, at, **fields):
    common = {"COD_ID": code, "CTMT": feeder, "PAC_1": first, "PAC_2": second, "SIT_ATIV": "AT"}
    return common | {"shape": struct.pack("<BI2d", 1, 1, *place(at))} | fields


def switch(code, first, second, at, kind, state="F", link="LAM"):
    return unit(code, "F1", first, second, at, FAS_CON="ABC", TIP_UNID=kind, P_N_OPE=state, CAP_ELO=link)


def transformer(code, node, phases, secondary, kva, kv, kind="T", second=None):
    fields = {
        "FAS_CON_P": phases,
        "FAS_CON_S": secondary,
        "POT_NOM": kva,
        "TEN_LIN_SE": kv,
        "TIP_TRAFO": kind,
    }
    return unit(code, "F1", node, second or f"bt{code}", node, **fields)


def customer(mean_kw, **link):
    energy = {f"ENE_{month:02}": 730.0 * mean_kw for month in range(1, 13)}
    return {"COD_ID": "secret-id", "LGRD": "Rua Secreta", "CTMT": "F1", "SIT_ATIV": "AT"} | link | energy


def feeder(code, substation, first, transformer=" "):
    fields = {"PAC_INI": first, "TEN_NOM": "49", "TEN_OPE": 1.02, "UNI_TR_AT": transformer, "BARR": " "}
    return {"COD_ID": code, "NOME": f"Alimentador {code}", "SUB": substation} | fields


def layers():
    return {
        "CTMT": [feeder("F1", "SÃO", "n0"), feeder("F2", "SÃO", "m0"), feeder("F3", "S2", "k0", "TR1")],
        "SEGCON": [{"COD_ID": "4", "R1": 0.6, "X1": 0.4, "CNOM": 200.0}],
        "SSDMT": [
            span("1", "F1", "n0", "n1"),
            span("2", "F1", "n3", "n2", drawn=-1),
            span("3.1", "F1", "n4", "n5", "CA"),
            span("4", "F1", "n5", "n6", "AB"),
            span("5", "F1", "n7", "n8"),
            span("6", "F2", "m0", "m2"),
            span("7", "F2", "m2", "m1"),
            span("lost", "F1", "x0", "x1"),
            span("9", "F3", "k0", "k1"),
        ],
        "UNSEMT": [
            switch("DJ1", "bar", "n0", "n0", "29"),
            switch("CF 1", "n4", "n1", "n1", "22", link="05H"),
            switch("TIE", "nowhere", "n3", "n3", "19", state="A"),
            switch("BY", "n1", "n2", "n1", "57", state="A"),
        ],
        "UNREMT": [unit("RT", "F1", "n2", "n1", "n1", FAS_CON="ABC")],
        "EQRE": [{"UN_RE": "RT", "POT_NOM": "32", "TEN_REG": 1.04}],
        "UNCRMT": [unit("BC", "F1", "cr", "n3", "n3", FAS_CON="ABC", POT_NOM="6")],
        "UNTRMT": [
            transformer("T1", "n3", "ABC", "ABCN", 300.0, 0.38),
            transformer("T2", "n6", "A", "AN", 15.0, 0.254, "MT"),
            transformer("T3", "n6", "B", "BN", 15.0, 0.127, "M"),
            transformer("T4", "n5", "CA", "AN", 45.0, 0.127, "B"),
            transformer("UP", "n3", "ABC", "ABCN", 1000.0, 34.5, second="n7"),
            transformer("T5", "n8", "ABC", "ABCN", 75.0, 0.22),
        ],
        "UCBT_tab": [
            *(customer(20, UNI_TR_MT="T1") for _ in range(5)),
            *(customer(1, UNI_TR_MT=code) for code in ("T2", "T2", "T3")),
            customer(7.77, UNI_TR_MT="T4"),
            customer(4.23, UNI_TR_MT="T5"),
        ],
        "UCMT_tab": [customer(123, PAC="n1"), customer(77, PAC="n2")],
        "UGBT_tab": [{"CTMT": "F1", "UNI_TR_MT": "T1", "POT_INST": 50.0} for _ in range(2)],
        "UNTRAT": [{"COD_ID": "TR1", "POT_NOM": 20.0}],
        "EQTRAT": [{"UNI_TR_AT": "TR1", "TEN_PRI": "82"}],
    }


def write_base(path, tables):
    pyogrio = pytest.importorskip("pyogrio", reason='the "bdgd" extra is not installed')
    for layer, rows in tables.items():
        names = [name for name in rows[0] if name != "shape"]
        columns = [
            np.array([row[n] for row in rows], object if isinstance(rows[0][n], str) else float)
            for n in names
        ]
        shapes = np.array([row["shape"] for row in rows], object) if "shape" in rows[0] else None
        kind = None if shapes is None else "MultiLineString" if layer == "SSDMT" else "Point"
        crs = kind and "EPSG:4674"
        pyogrio.raw.write(
            str(path), shapes, columns, names, layer=layer, driver="OpenFileGDB", geometry_type=kind, crs=crs
        )
    return path
