import pytest

from analytics.errors import InputError
from analytics.events import Reading
from tests.support.sites import instant

FIRST, SECOND = instant("2024-05-20T08:00"), instant("2024-05-20T08:10")
READINGS = [Reading("pcc", FIRST, (1, 0.99, 1.01)), Reading("pcc", SECOND, (0.955, 1, 1))]

FORMS = {
    "volts": "Data;Hora;Va (V);Vb (V);Vc (V)\n20/05/2024;08:00;200;198;202\n20/05/2024;08:10;191,0;200;200",
    "per unit": "timestamp,U1,U2,U3\n2024-05-20T08:00Z,1,0.99,1.01\n2024-05-20T08:10Z,0.955,1,1",
    "to neutral": "Time,UL1N [kV],UL2N [kV],UL3N [kV]\n"
    "2024-05-20 08:00,.2,.198,.202\n2024-05-20 08:10,.191,.2,.2",
    "a title with a date": "Início;20/05/2024;Fim;21/05/2024;Tensão;220\nData;Hora;Tensão (%);;\n;;R;S;T\n"
    "20/05/2024;08:00;100;99;101\n20/05/2024;08:10;95,5;100;100\nMínimo;;95,5;99;100",
    "means among extremes": "Time,Va min (V),Va avg (V),Va max (V),Vb avg (V),Vc avg (V),Ia (A)\n"
    "2024-05-20 08:00,90,200,230,198,202,5\n2024-05-20 08:10,190,191,192,200,200,6",
    "a start and an end": "Start,End,Va (V),Vb (V),Vc (V)\n2024-05-20 08:00,2024-05-20 08:10,200,198,202\n"
    "2024-05-20 08:10,2024-05-20 08:20,191,200,200",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_readings(load, form):
    assert load(FORMS[form])[0] == READINGS


def test_a_log_may_have_a_row_for_each_phase(load):
    log = "Time,Phase,Voltage (V),THD (%)\n2024-05-20 08:00,L2,198,2.5"
    assert load(log)[0] == [Reading("pcc", FIRST, (None, 0.99, None), (None, 2.5, None))]


def test_distortion_flicker_and_unbalance_are_read_but_not_a_currents_distortion(load):
    log = (
        "Hora;Va (V);Vb (V);THD Va (%);THDU L2;THD Ia (%);Pst A;PstB;FD (%)\n"
        "2024-05-20 08:00;200;198;2,125;3;41;0,4;0,5;1,2%"
    )
    readings, notes = load(log)
    assert readings == [Reading("pcc", FIRST, (1, 0.99, None), (2.125, 3, None), (0.4, 0.5, None), 1.2)]
    assert 'not read: "THD Ia (%)"' in notes


def every_ten_minutes(volts):
    return "Time,Va (V)\n" + "".join(f"2024-05-20 0{n // 6}:{n % 6}0,{volts}\n" for n in range(18))


def test_hours_of_low_voltage_are_readings(load):
    assert [one.voltage_pu[0] for one in load(every_ten_minutes(170))[0]] == [0.85] * 18


def test_readings_on_a_wrong_scale_are_asked_about(load):
    with pytest.raises(InputError, match=r"median is 1\.73.*wiring.*--log readings"):
        load(every_ten_minutes(346))
    assert len(load(every_ten_minutes(346), log="readings")[0]) == 18


@pytest.mark.parametrize(
    "log",
    [
        "Start,Length,Va (%),Vb (%),Vc (%)\n2024-05-20 08:00,80,55,99,100",
        "Start,Type,Length,Va (%)\n2024-05-20 08:00,Dip,80,91",
        "Start,Length,Va min (%)\n2024-05-20 08:00,80,95",
    ],
)
def test_events_whose_duration_is_not_recognised_are_never_taken_for_readings(load, log):
    with pytest.raises(InputError, match="--column duration=HEADER"):
        load(log)


def test_a_spreadsheets_day_numbers_keep_each_reading_in_its_interval(load):
    readings, _ = load("Time,Va (V)\n45432,200\n45432.00694,200")
    assert [one.time_us for one in readings] == [instant("2024-05-20T00:00"), instant("2024-05-20T00:10")]


def test_harmonic_groups_and_line_voltages_are_read(load):
    log = "Hora;Va (V);Vab (V);DTTp A;DTTi A (%);DTT3 A\n2024-05-20 08:00;200;329,09;0,5;4;1,5"
    [reading], _ = load(log)
    assert (reading.thd_even_pct[0], reading.thd_odd_pct[0], reading.thd_triplen_pct[0]) == (0.5, 4, 1.5)
    assert reading.line_voltage_pu[0] == pytest.approx(0.95, abs=1e-4)
