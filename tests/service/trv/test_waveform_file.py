import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.errors import InputError
from service.tools.trv.waveform_file import WaveformOptions, read_recovery

TIME_US = np.arange(0, 100.25, 0.25)
VOLTAGE_KV = 14 * (1 - np.cos(0.1 * TIME_US))
PEAK_AND_RATE = (28, 14 * 0.072461)  # (1 − cos x)/x is 0.72461 at most


def rows(pattern, time=TIME_US, voltage=VOLTAGE_KV):
    return "".join(pattern.format(t, u) + "\n" for t, u in zip(time, voltage, strict=True))


def measured(folder, content, **options):
    path = folder / "trv.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    recovery = read_recovery(path, WaveformOptions(**options))
    size_kv = np.abs(recovery.voltage_kv)
    return (size_kv.max(), np.max(size_kv[1:] / recovery.time_us[1:])), recovery


PLAIN = rows("{:.2f},{:.4f}")
BRAZILIAN = rows("{:.2f};{:_.3f}", voltage=1000 * VOLTAGE_KV).replace(".", ",")
IN_SI = {"time": TIME_US * 1e-6, "voltage": VOLTAGE_KV * 1000}
FILES = {
    "units in names": "time_us,voltage_kv\n" + PLAIN,
    "no row at zero": "t [us],u [kV]\n" + PLAIN.split("\n", 1)[1],
    "seconds and volts": "Time (s),TRV (V)\n" + rows("{:.6E},{:.6E}", **IN_SI),
    "negative": "t/us,u/kV\n" + rows("{},{}", voltage=-VOLTAGE_KV),
    "time second": "u (kV),t (µs)\n" + rows("{1},{0}"),
    "an index first": "n,t (us),u (kV)\n" + rows("7,{},{}"),
    "a current too": "t (us),i (A),u (kV)\n" + rows("{},0.5,{}"),
    "oscilloscope": "Model,X1\nPoints,401\nx-axis,1\nsecond,Volt\n" + rows("{:+.5e},{:+.5e}", **IN_SI),
    "spaces": "# exported\n#  time (s)   u (V)\n" + rows("  {:.6e}   {:.6e}", **IN_SI),
    "spaces and decimal commas": "t(us) u(kV)\n" + rows("{:.2f} {:.4f}").replace(".", ","),
    "Excel in Portuguese": ("Tempo (µs);Tensão (V)\n" + BRAZILIAN.replace("_", ".")).encode("cp1252"),
    "thousands by spaces": "Tempo (µs);Tensão (V)\n" + BRAZILIAN.replace("_", "\u00a0"),
    "UTF-16 with tabs": ("time_us\tvoltage_kv\r\n" + PLAIN.replace(",", "\t")).encode("utf-16"),
    "a title and a footer": "Breaker 21L3\n\ntime_us,voltage_kv\n" + PLAIN + ",\nEnd of data\n",
}


@pytest.mark.parametrize("name", FILES)
def test_every_spelling_of_a_waveform_gives_its_peak_and_rate(name, tmp_path):
    assert measured(tmp_path, FILES[name])[0] == pytest.approx(PEAK_AND_RATE, rel=1e-3)


def test_atps_two_node_voltages_are_subtracted_and_its_late_opening_is_found(tmp_path):
    time_s = 0.025 + np.arange(-800, len(TIME_US)) * 0.25e-6
    across_v = 1000 * np.r_[np.zeros(800), VOLTAGE_KV]
    content = "t,v:BUSA,v:LINEA\n" + "".join(
        f"{t:.9f},{u + 300},300\n" for t, u in zip(time_s, across_v, strict=True)
    )
    found, recovery = measured(tmp_path, content, time_unit="s", voltage_unit="V", column="v:busa", minus="3")
    assert found == pytest.approx(PEAK_AND_RATE, rel=1e-3)
    assert recovery.zero_us == pytest.approx(25_000)


def test_a_short_delay_after_time_zero_belongs_to_the_recovery(tmp_path):
    ramp_kv = np.clip(TIME_US - 4, 0, 30)
    content = "t_us,u_kv\n" + rows("{},{}", voltage=ramp_kv)
    assert measured(tmp_path, content)[0] == pytest.approx((30, 30 / 34))
    assert measured(tmp_path, content, zero_us=4)[0] == pytest.approx((30, 1))


@pytest.mark.parametrize("seed", range(5))
def test_a_recorders_noise_is_not_taken_for_a_steep_rise(seed, tmp_path):
    time_us = np.arange(-50, 60, 0.02)
    noise_kv = np.random.default_rng(seed).normal(0, 0.05, len(time_us))
    voltage_kv = np.where(time_us > 0, 14 * (1 - np.cos(0.1 * time_us)), 0) + noise_kv
    found, recovery = measured(tmp_path, "t_us,u_kv\n" + rows("{},{}", time_us, voltage_kv))
    assert found == pytest.approx(PEAK_AND_RATE, rel=0.02)
    assert "noise" in recovery.notes[1]


def test_a_coarse_or_unfinished_waveform_says_that_the_truth_may_be_worse(tmp_path):
    notes = measured(tmp_path, "t_us,u_kv\n0,0\n10,12\n20,20\n")[1].notes
    assert ["few samples" in notes[1], "still rising" in notes[2]] == [True, True]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("t,v\n" + PLAIN, {}, 'unit of time in column 1 \\("t"\\) is unclear; give --time-unit'),
        ("t (us),v\n" + PLAIN, {}, "unit of voltage .* give --voltage-unit"),
        ("t (us),u (mV)\n" + PLAIN, {}, "unit of voltage"),
        (PLAIN, {}, "unit of time in column 1 is unclear"),
        ("t (s),u (kV)\n" + PLAIN, {}, "check the unit of time"),
        ("t_us,a_kv,b_kv\n0,0,0\n1,1,1\n2,2,2\n", {}, 'Give --column.*2 \\("a_kv"\\), 3'),
        (FILES["units in names"], {"column": "x"}, '"x" is not one voltage column'),
        (FILES["units in names"], {"zero_us": 500}, "no voltage after --zero-us 500"),
        ("t_us,u_kv\n0,0\n1,NaN\n2,2\n", {}, 'trv.csv:3: column 2: "NaN" is not a number'),
        ("t_us,u_kv\nNaN,0\n1,1\n2,2\n3,3\n", {}, 'trv.csv:2: column 1: "NaN" is not a number'),
        ("t_us,u_kv\n0,\n1,1\n2,2\n3,3\n", {}, "trv.csv:2: column 2: it is empty"),
        ("t_us,u_kv\n0,0\n1,1\n2,2\n3\n", {}, "trv.csv:5: column 2: it is empty"),
        ("t_us,u_kv\n0,0\n1,1e99\n2,2\n", {}, "trv.csv:3: 1e\\+99 is not a voltage"),
        ("t_us,u_kv\n0,0\n2,1\n1,2\n", {}, "trv.csv:4: the time does not rise"),
        ("t_us,u_kv\n0,0\n1,1,5\n2,2,5\n", {}, "trv.csv:3: 3 cells in a table of 2 columns"),
        ("t_us;u_v\n0;0\n1;1.500\n2;2.500\n", {}, "give --decimal"),
        ("t_us,u_kv\n0,9\n1,10\n2,11\n", {}, "starts at 9 kV, not near 0"),
        ("t_us,u_kv\n0,0\n1,0\n2,0\n", {}, "there is no voltage"),
        ("t_us,u_kv\n", {}, "no waveform here"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", {}, "no waveform here"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_file_that_is_unclear_is_refused_with_its_cause(content, options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        measured(tmp_path, content, **options)


PIECES = [
    "0",
    "1",
    "2.5",
    "-3",
    "1e-320",
    "1e9",
    "1,040",
    ",",
    ",",
    ";",
    " ",
    "\t",
    "\n",
    "\n",
    '"',
    "#",
    "kV",
    "\0",
]
NUMBERS = st.floats(-1e6, 1e6)


def test_one_sample_over_and_over_is_no_waveform(tmp_path):
    with pytest.raises(InputError, match="every row is the same sample"):
        measured(tmp_path, "1.0,1.0\n" * 3, time_unit="us", voltage_unit="kV")


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
    | st.lists(st.tuples(NUMBERS, NUMBERS), max_size=12).map(
        lambda pairs: "".join(f"{t},{u}\n" for t, u in sorted(pairs))
    )
)
def test_any_text_gives_a_finite_waveform_or_a_message(tmp_path_factory, text):
    try:
        found, _ = measured(tmp_path_factory.getbasetemp(), text, time_unit="us", voltage_unit="kV")
    except InputError as error:
        assert "trv.csv" in str(error)  # noqa: PT017 - either outcome is right
    else:
        assert np.isfinite(found).all()
