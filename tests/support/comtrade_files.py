"""Write COMTRADE files for tests."""

import io
import zipfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from tests.support.line_faults import PAPER_LINE, waveforms

START = datetime.fromisoformat("2026-03-01T12:00:00.250")
LINE_END_CHANNELS = [(f"{kind}{phase}", phase, unit) for kind, unit in ("VV", "IA") for phase in "ABC"]
_TYPES = {"ASCII": "<i4", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}


@dataclass
class Comtrade:
    values: np.ndarray
    rate_hz: float = 960
    channels: list = field(default_factory=LINE_END_CHANNELS.copy)
    """Name, phase and unit."""
    frequency_hz: float = 60
    start: datetime = START
    revision: int = 1999
    data_format: str = "ASCII"
    station: str = "Bay 1"
    time_code: str = "0"

    @property
    def scales(self):
        return np.maximum(np.abs(self.values).max(axis=1), 1e-9) / 32000

    def cfg(self):
        count, old = len(self.values), self.revision == 1991
        lines = [f"{self.station},R1" + ("" if old else f",{self.revision}"), f"{count + 1},{count}A,1D"]
        for number, ((name, phase, unit), scale) in enumerate(
            zip(self.channels, self.scales, strict=False), 1
        ):
            lines.append(
                f"{number},{name},{phase},,{unit},{scale:.9e},0,0,-32767,32767" + ("" if old else ",1,1,P")
            )
        stamp = self.start.strftime(f"{'%m/%d/%y' if old else '%d/%m/%Y'},%H:%M:%S.%f")
        lines += ["1,Trip,0" if old else "1,Trip,,,0", f"{self.frequency_hz:g}", "1"]
        lines += [f"{self.rate_hz:g},{self.values.shape[1]}", stamp, stamp, self.data_format]
        lines += {1991: [], 1999: ["1"], 2013: ["1", f"{self.time_code},{self.time_code}", "0,0"]}[
            self.revision
        ]
        return "\r\n".join([*lines, ""])

    def dat(self):
        count, samples = self.values.shape
        rows = np.zeros(
            samples, [("n", "<u4"), ("t", "<u4"), ("a", _TYPES[self.data_format], count), ("d", "<u2")]
        )
        rows["n"], rows["t"] = np.arange(samples) + 1, np.round(np.arange(samples) / self.rate_hz * 1e6)
        rows["a"] = np.round(self.values.T / self.scales)
        if self.data_format != "ASCII":
            return rows.tobytes()
        return "".join(f"{n},{t},{','.join(map(str, analog))},0\r\n" for n, t, analog, _ in rows).encode()

    def cff(self):
        sections = (
            f"--- file type: CFG ---\r\n{self.cfg()}--- file type: INF ---\r\n--- file type: HDR ---\r\n"
        )
        return f"{sections}--- file type: DAT {self.data_format} ---\r\n".encode() + self.dat()

    def zipped(self):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(zipfile.ZipInfo("fault.CFG"), self.cfg(), zipfile.ZIP_DEFLATED)
            archive.writestr(zipfile.ZipInfo("fault.DAT"), self.dat(), zipfile.ZIP_DEFLATED)
        return buffer.getvalue()

    def write(self, path):
        path.write_bytes(self.cfg().encode())
        path.with_suffix(".dat").write_bytes(self.dat())
        return path


def three_phase(rms_pu, seconds=0.5, rate_hz=1920, frequency_hz=60, volts=7967.4):
    """Balanced voltages, where `rms_pu` lists (phase, from second, to second, share)."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    level = np.ones((3, len(time_s)))
    for phase, first_s, last_s, share in rms_pu:
        level["ABC".index(phase), (time_s >= first_s) & (time_s < last_s)] = share
    return (
        level * volts * np.sqrt(2) * np.sin(2 * np.pi * (frequency_hz * time_s - np.arange(3)[:, None] / 3))
    )


def line_ends(fault, clock_offset_s=0.0, **simulation):
    """S's and R's recordings. R starts later, samples between S's instants, and its clock is ahead."""
    late_s = 0.011_4
    start_r = START + timedelta(seconds=late_s + clock_offset_s)
    return (
        Comtrade(waveforms(fault, **simulation)[:6], station="S", data_format="BINARY"),
        Comtrade(
            waveforms(fault, late_s, **simulation)[6:], start=start_r, station="R", data_format="BINARY"
        ),
    )


def line_toml(line=PAPER_LINE):
    return "".join(f"{key} = {value}\n" for key, value in line.items())
