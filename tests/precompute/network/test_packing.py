import shutil
import struct

import pytest

from analytics.errors import InputError
from precompute.network.opendss import compile_model, model_digest
from precompute.network.packing import model_files, pack_model, unpack_model
from precompute.network.reading import read_map
from tests.support.networks import RADIAL


def scattered_model(root):
    """Its files lie above it, below it and elsewhere, and are named as on Windows."""
    files = {
        "Common/Lines.DSS": RADIAL,
        "Common/day shape.csv": "0.5\n1.0\n",
        "elsewhere/xy.csv": "s,1,2\nb1,3,4\n",
        "model/Data/KVAR.txt": "0,300\n0,600\n",
        "model/master.dss": f"""
            var @common=..\\common\\lines.dss
            Redirect @common
            New Loadshape.day npts=2 csvfile="..\\COMMON\\Day Shape.csv"
            New Loadshape.night npts=2 mult=(sngfile=data/night.sng)
            New Capacitor.k bus1=b2 kv=13.8 numsteps=2
            ~ kvar=[file=data\\kvar.txt, col=2]
            BusCoords ({root / "elsewhere" / "xy.csv"})
        """,
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    (root / "model/Data/night.sng").write_bytes(struct.pack("2f", 0.25, 0.75))
    return root / "model/master.dss"


def test_an_unpacked_model_needs_none_of_the_original_files(tmp_path):
    original = scattered_model(tmp_path / "original")
    digest, network, packed = model_digest(original), read_map(original), pack_model(original)
    shutil.rmtree(tmp_path / "original")
    copy = unpack_model(packed, tmp_path / "copy")
    assert (model_digest(copy), read_map(copy), pack_model(copy)) == (digest, network, packed)
    engine = compile_model(copy)
    shapes = {shape.Name(): list(shape.PMult()) for shape in engine.LoadShape}
    assert (shapes["day"], shapes["night"]) == ([0.5, 1.0], [0.25, 0.75])
    assert [capacitor.kvar() for capacitor in engine.Capacitors] == [900]
    assert network.bus_named["b1"].x == 3


def test_a_packed_model_does_not_depend_on_its_folder(tmp_path):
    assert pack_model(scattered_model(tmp_path / "a")) == pack_model(scattered_model(tmp_path / "b c"))


def test_every_file_is_listed_and_counts_in_the_digest(tmp_path):
    model = scattered_model(tmp_path)
    files = model_files(model)
    assert (files[0], set(files)) == (model, {path for path in tmp_path.rglob("*") if path.is_file()})
    digests = {model_digest(model)}
    for path in files:
        path.write_bytes(path.read_bytes() + b"\nset loadmult=0.5")
        digests.add(model_digest(model))
    assert len(digests) == len(files) + 1


@pytest.mark.parametrize("name", ["../escaped.dss", "a/../../escaped.dss", "..\\escaped.dss"])
def test_unpacking_writes_only_inside_its_folder(tmp_path, name):
    with pytest.raises(InputError, match="damaged"):
        unpack_model({"master.dss": b"", name: b""}, tmp_path / "copy")
    assert not list(tmp_path.iterdir())
