import csv
import datetime
import re
import zipfile
from dataclasses import replace

import openpyxl
import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.report import validate_outputs, write_offers, write_schedule
from tests.evrp.report.fleet_plans import mixed_fleet
from tests.evrp.report.plans import AWKWARD_NAMES, awkward_day, night_shift, unusual_days


def read_csv(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream, delimiter=delimiter))


def test_offers_keep_the_whole_rate_in_a_file_that_excel_reads(tmp_path):
    write_offers(*night_shift(), tmp_path / "offers.CSV")
    assert (tmp_path / "offers.CSV").read_bytes() == (
        b"\xef\xbb\xbfid,earliest,latest,rate,delay_hours,payment,new_latest,service_starts,vehicle"
        b",acceptance,expected_payment,answer"
        b"\r\nCy,23:00,23:30,1.501,1,1.501,00:30 +1d,00:30 +1d,1,1,1.501,\r\n"
    )


def test_the_schedule_is_the_one_worked_out_by_hand(tmp_path):
    write_schedule(*night_shift(), tmp_path / "schedule.csv")
    assert [",".join(row[:15]) for row in read_csv(tmp_path / "schedule.csv")[1:]] == [
        "1,0,home,start,,18:00,21:00,0,10,5,30,0.5,,,",
        "1,1,plug,station,21:30,21:30,22:15,30,9,30,45,15,,,",
        "1,2,Ada,customer,22:45,22:45,23:00,30,33,0,0,0,0,0,0",
        "1,3,Bob,customer,23:30,00:00 +1d,00:00 +1d,30,27,0,0,0,0,0,0",
        "1,4,Cy,customer,00:30 +1d,00:30 +1d,01:00 +1d,30,21,0,0,0,1.501,1,1.501",
        "1,5,plug,station,02:30 +1d,02:30 +1d,02:39 +1d,90,3,6,9,3,,,",
        "1,6,back,end,03:09 +1d,03:09 +1d,,30,3,0,0,0,,,",
        "2,0,home,start,,18:00,18:00,0,10,0,0,0,,,",
        "2,1,back,end,18:00,18:00,,0,10,0,0,0,,,",
    ]


def test_the_schedule_of_a_mixed_fleet_adds_columns_and_the_night(tmp_path):
    write_schedule(*night_shift(), tmp_path / "plain.csv")
    write_schedule(*mixed_fleet(), tmp_path / "mixed.csv")
    header, *rows = read_csv(tmp_path / "mixed.csv")
    assert header[:21] == [
        *read_csv(tmp_path / "plain.csv")[0][:15],
        *("vehicle_type", "charge_starts", "charge_ends", "price_per_kwh"),
        *("break_starts", "break_ends"),
    ]
    assert [",".join(row[:21]) for row in rows[:8]] == [
        "1,0,home,night,,23:00 -1d,,0,5,15,90,2,,,,small,23:00 -1d,00:30,0.13333,,",
        "1,0,home,night,,03:00,,0,20,10,60,-0.5,,,,small,03:00,04:00,-0.05,,",
        "1,0,home,start,,08:00,09:30,0,30,0,0,0,,,,small,,,,,",
        "1,1,Ada,customer,10:30,10:30,12:45,60,18,14,60,2.4,0,0,0,small,11:30,12:30,0.17143,12:15,12:45",
        "1,2,Bob,customer,13:15,13:15,13:15,30,26,0,0,0,4,0.25,1,small,,,,,",
        "1,3,back,end,14:45,14:45,,90,8,0,0,0,,,,small,,,,,",
        "3,0,yard,start,,06:00,10:00,0,20,11,60,2.75,,,,large,06:00,07:00,0.25,,",
        "3,1,plug,station,11:00,12:00,12:30,30,19,25,30,12.5,,,,large,12:00,12:30,0.5,11:30,12:00",
    ]
    assert sum(float(row[header.index("electricity_cost")]) for row in rows) == pytest.approx(18.65)


def labelled_day():
    day, plan = night_shift()
    ada, bob, cy, far = day.customers
    customers = [
        replace(
            ada, demand=0.1, name="007", address="1 High St\r\nLeeds", notes="+44 113 496 0000"
        ),
        replace(bob, demand=0.2, notes="Ring\x07\n=1+1"),
        replace(cy, demand=4, name="=Cy", x=-120),
        replace(far, name="Far Ltd"),
    ]
    return replace(day, customers=customers), plan


def test_the_schedule_ends_with_windows_loads_labels_and_coordinates(tmp_path):
    write_schedule(*labelled_day(), tmp_path / "schedule.csv")
    assert [row[15:] for row in read_csv(tmp_path / "schedule.csv")[:6]] == [
        ["earliest", "latest", "delivered", "on_board", "name", "address", "notes", "x", "y"],
        ["", "", "", "4.3", "", "", "", "0", "0"],
        ["", "", "", "4.3", "", "", "", "30", "0"],
        ["22:00", "23:00", "0.1", "4.2", "007", "1 High St\nLeeds", "'+44 113 496 0000", "60", "0"],
        ["00:00 +1d", "00:00 +1d", "0.2", "4", "", "", "Ring\\x07\n'=1+1", "90", "0"],
        ["23:00", "23:30", "4", "0", "'=Cy", "", "", "-120", "0"],
    ]
    write_schedule(*awkward_day(), tmp_path / "schedule.csv")
    header, start, *_ = read_csv(tmp_path / "schedule.csv")
    assert (header[-2:], start[-2:]) == (["lat", "lon"], ["50", "4"])


def test_offers_have_the_labels_that_the_day_has(tmp_path):
    write_offers(*labelled_day(), tmp_path / "offers.csv")
    assert [row[9:11] for row in read_csv(tmp_path / "offers.csv")] == [
        ["name", "address"],
        ["'=Cy", ""],
    ]


def test_a_workbook_keeps_labels_as_written_and_lists_the_unserved(tmp_path):
    write_schedule(*labelled_day(), tmp_path / "schedule.xlsx")
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert (book.active.title, book.sheetnames) == ("Schedule", ["Schedule", "Unserved"])
    labels = book.active[4][19:22]
    assert [cell.value for cell in labels] == ["007", "1 High St\nLeeds", "+44 113 496 0000"]
    assert {cell.data_type for cell in (*labels, book.active["T6"])} == {"s"}
    far = {title.value: cell.value for title, cell in book["Unserved"].columns}
    assert (far["id"], far["name"], far["reason"]) == ("Far", "Far Ltd", "out of reach")


def test_xlsx_has_no_negative_time_which_excel_cannot_show(tmp_path):
    write_schedule(*mixed_fleet(), tmp_path / "schedule.xlsx")
    starts = openpyxl.load_workbook(tmp_path / "schedule.xlsx").active["F2"]
    assert (starts.value, starts.number_format) == (datetime.time(23), 'hh:mm" -1d"')


def test_xlsx_has_real_times_and_numbers(tmp_path):
    write_offers(*night_shift(), tmp_path / "offers.xlsx")
    cells = {a.value: b for a, b in openpyxl.load_workbook(tmp_path / "offers.xlsx").active.columns}
    assert (cells["latest"].value, cells["rate"].value) == (datetime.time(23, 30), 1.501)
    assert cells["new_latest"].value == datetime.datetime(1900, 1, 1, 0, 30)
    assert cells["new_latest"].number_format == 'hh:mm" +1d"'


@pytest.mark.parametrize("write", [write_offers, write_schedule])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_csv_cell_is_a_formula_whatever_the_list_separator(tmp_path, write, delimiter):
    write(*awkward_day(), tmp_path / "table.csv")
    cells = [cell for row in read_csv(tmp_path / "table.csv", delimiter) for cell in row]
    assert not [cell for cell in cells if re.search(r"^\s*[=+@-]|[\x00-\x1f]", cell)]
    assert delimiter == ";" or {"'=1+1", AWKWARD_NAMES[-1]} <= set(cells)


def test_xlsx_keeps_names_as_text(tmp_path):
    write_offers(*awkward_day(), tmp_path / "offers.xlsx")
    names = openpyxl.load_workbook(tmp_path / "offers.xlsx").active["A"]
    assert {cell.data_type for cell in names} == {"s"}
    assert {name for name in AWKWARD_NAMES[1:] if name.isprintable()} < {c.value for c in names}
    with zipfile.ZipFile(tmp_path / "offers.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")


def test_both_formats_have_a_row_for_each_stop_of_any_day(tmp_path):
    for name, day, plan in unusual_days():
        nights = {"mixed fleet": 3, "seven tariffs": 7}.get(name, 0)
        rows = 1 + nights + sum(len(route.stops) for route in plan.routes)
        write_schedule(day, plan, tmp_path / "s.csv")
        write_schedule(day, plan, tmp_path / "s.xlsx")
        assert len(read_csv(tmp_path / "s.csv")) == rows, name
        assert openpyxl.load_workbook(tmp_path / "s.xlsx").active.max_row == rows, name


def test_another_extension_is_refused_and_the_file_kept(tmp_path):
    day, plan = night_shift()
    path = tmp_path / "offers.xls"
    path.write_text("mine")
    for attempt in (
        lambda: write_offers(day, plan, path),
        lambda: validate_outputs(day, offers=path),
        lambda: validate_outputs(day, schedule=path),
    ):
        with pytest.raises(evrp.InputError, match=r"offers\.xls: .*\.csv or \.xlsx"):
            attempt()
    assert path.read_text() == "mine"


def test_validation_finds_a_missing_folder_and_writes_nothing(tmp_path):
    day, _ = night_shift()
    validate_outputs(day, report=tmp_path / "plan.html", offers=tmp_path / "offers.csv")
    assert not list(tmp_path.iterdir())
    with pytest.raises(OSError, match="folder does not exist"):
        validate_outputs(day, report=tmp_path / "nowhere" / "plan.html")
