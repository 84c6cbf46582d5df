"""A column or a row that could change the answer is used, or named in a note, or asked about."""

import pytest

from analytics.errors import InputError
from analytics.events import Event
from tests.support.sites import instant

AT = "2024-05-20 08:00:00"
START = instant(AT)


def event(duration_ms, *voltages, after_ms=0, **more):
    return Event("pcc", START + after_ms * 1000, duration_ms, (*voltages, None, None)[:3], **more)


@pytest.mark.parametrize(
    "other",
    ["RVC", "Variação Rápida de Tensão", "Unbalance", "Transitório", "Transient overvoltage", "Frequency dip",
     "THD", "Inrush", "Current swell", "Sobrecorrente", "Flicker", "U_THD"],
)  # fmt: skip
@pytest.mark.parametrize("header", ["Tipo de evento", "Event", "Descrição"])
def test_rows_of_other_disturbances_are_skipped_and_named(load, header, other):
    log = f"Start;{header};Phase;Duration (ms);Magnitude (%)\n{AT};AMT;A;80;61\n{AT};{other};B;900;3,1 Hz"
    events, notes = load(log)
    assert events == [event(80, 0.61)]
    assert f'1 of "{other}"' in notes


def test_an_unknown_type_is_named_and_never_becomes_an_interruption(load):
    log = f"Start,Type,Phase,Duration (ms),Magnitude (%)\n{AT},Dip,A,80,61\n{AT},X7,A,90,70\n{AT},X9,A,90,3"
    (*events, rejection), notes = load(log)
    assert events == [event(80, 0.61), event(90, 0.7)]
    assert '"X7"' in notes
    assert '"X9" is not known' in rejection.reason


def test_what_a_person_noted_beside_a_sag_is_not_its_type(load):
    log = f"Start,Phase,Duration (ms),Magnitude (%),Comment\n{AT},A,80,61,inrush at the mill"
    assert load(log) == ([event(80, 0.61)], "")


def test_a_type_that_contradicts_the_voltage_is_named_and_a_swells_depth_is_a_rise(load):
    log = f"Start,Type,Phase,Duration (ms),Magnitude (%)\n{AT},Swell,A,80,15"
    assert "does not fit the voltage on line 2" in load(log)[1]
    assert load(log, voltage_is="depth") == ([event(80, 1.15)], "")


@pytest.mark.parametrize(
    "names", ["Min (V),Max (V)", "Vmin [V],Vmax [V]", "Tensão mínima (V),Tensão máxima (V)"]
)
def test_a_minimum_and_a_maximum_give_sags_and_swells(load, names):
    log = f"Start,Phase,Duration (ms),{names}\n{AT},A,10,90,201\n{AT},A,20,198,260\n{AT},A,30,100,240"
    assert load(log)[0] == [event(10, 0.45), event(20, 1.3), event(30, 0.5), event(30, 1.2)]


def test_each_phase_may_have_its_minimum_and_maximum(load):
    names = ",".join(f"V{phase} {end} (%)" for phase in "abc" for end in ("min", "avg", "max"))
    events, notes = load(f"Start,Duration (ms),{names}\n{AT},50,40,70,100,99,110,125,97,99,101")
    assert events == [event(50, 0.4, 1.25, 0.97)]
    assert 'not read: "Va avg (%)"' in notes


@pytest.mark.parametrize("name", ["Voltage dip (%)", "Afundamento (%)", "Profundidade (%)", "Dip depth %"])
def test_a_depth_is_asked_about_unless_the_residual_stands_beside_it(load, name):
    with pytest.raises(InputError, match="what fell, or what was left"):
        load(f"Start,Phase,Duration (ms),{name}\n{AT},A,50,30")
    assert load(f"Start,Phase,Duration (ms),{name},Residual (V)\n{AT},A,50,30,140")[0] == [event(50, 0.7)]


def test_an_end_that_disagrees_with_the_duration_is_named_unless_rounding_explains_it(load):
    header = "Start,End,Duration (ms),Residual (%),Phase\n"
    assert "line 2 it gives 320 ms, not 900 ms" in load(f"{header}{AT},{AT}.320,900,50,A")[1]
    assert load(f"{header}{AT},{AT},900,50,A") == ([event(900, 0.5)], "")


def test_columns_of_milliseconds_complete_the_times_before_them(load):
    log = f"Start,msec,End,msec,Residual (%),Phase\n{AT},45,{AT},120,50,A"
    assert load(log) == ([event(75, 0.5, after_ms=45)], "")


def test_a_column_that_is_not_read_is_named(load):
    assert 'not read: "usec"' in load(f"No.,Start,usec,Duration ms,V %,Phase\n1,{AT},7,5,50,A")[1]


def test_the_rows_that_begin_and_end_an_event_are_one_event_in_any_order(load):
    rows = [
        f"{AT}.100,Dip,CH1,IN,178 V,,",
        f"{AT}.110,Dip,CH3,IN,175 V,,",
        f"{AT}.150,Dip,CH3,OUT,186 V,,150 V",
        f"{AT}.400,Dip,CH1,OUT,185 V,0.3 s,60 V",
        f"{AT}.900,Swell,CH2,OUT,215 V,0.2 s,250 V",
        f"{AT}.950,Dip,CH1,IN,170 V,,",
    ]
    for ordered in (rows, rows[::-1]):
        events, notes = load("\n".join(["Time,Event,CH,IN/OUT,Voltage,Duration,Worst", *ordered]))
        assert events == [
            event(40, None, None, 0.75, after_ms=110),
            event(300, 0.3, after_ms=100),
            event(200, None, 1.25, after_ms=700),
        ]
        assert "never ends" in notes


def test_the_type_itself_may_say_that_a_row_begins_or_ends_an_event(load):
    log = f"Hora;Evento;Fase;Tensão (%)\n{AT};Início de afundamento;A;88\n{AT},25;Fim de afundamento;A;40"
    assert load(log)[0] == [event(250, 0.4)]


def test_a_log_of_worst_phases_claims_no_phase(load):
    log = f"Start,Duration (ms),Residual (%)\n{AT},50,40"
    with pytest.raises(InputError, match="--phase worst"):
        load(log)
    assert load(log, phase="worst")[0] == [event(50, 0.4, worst_only=True)]
    assert load(log, ', phases = "B"', phase="worst")[0] == [event(50, None, 0.4)]


def test_of_phase_and_line_voltages_the_meters_wiring_chooses(load):
    log = f"Start,Duration (ms),Vab (%),Va (%)\n{AT},50,70,40"
    assert load(log)[0] == [event(50, 0.4)]
    assert load(log, ', wiring = "delta"')[0] == [event(50, 0.7)]


def test_the_site_file_answers_for_a_meters_logs_unless_an_option_does(load):
    meter = ', files = {columns = {voltage = "Nível", end = "X"}, phase = "worst", voltage_unit = "percent"}'
    log = f"Start,Duration (ms),Nível\n{AT},50,40"
    assert load(log, meter)[0] == [event(50, 0.4, worst_only=True)]
    assert load(log, meter, phase="B", voltage_unit="volts")[0] == [event(50, None, 0.2)]
