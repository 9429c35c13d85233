import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["convert", "--sample", "--out", "day.csv"]) == 0
    return tmp_path


def test_the_sample_converts_with_options(capsys):
    options = ["--vehicles", "2", "--idle-vehicles", "free", "--first", "4"]
    assert main(["convert", "day.csv", "--out", "day.json", *options]) == 0
    day = evrp.read_instance("day.json")
    assert (day.fleet.vehicles, day.fleet.idle_vehicles, len(day.customers)) == (2, "free", 4)
    assert "Customers: 4" in capsys.readouterr().out


def test_bad_input_leaves_the_output_alone(folder, capsys):
    (folder / "day.csv").write_text("id,lat,lon\ndepot,95,4")
    (folder / "day.json").write_text("kept")
    assert main(["convert", "day.csv", "--out", "day.json"]) == 2
    assert 'day.csv, row 2, column "lat"' in capsys.readouterr().err
    assert (folder / "day.json").read_text() == "kept"


@pytest.mark.parametrize("source", ["--sample", "day.csv"])
def test_a_table_is_never_overwritten(folder, source):
    (folder / "day.csv").write_text("id,lat,lon\ndepot,50,4")
    assert main(["convert", source, "--out", "day.csv"]) == 2
    assert (folder / "day.csv").read_text() == "id,lat,lon\ndepot,50,4"


def test_every_command_reads_the_fleet_alike(folder, capsys):
    (folder / "vans.csv").write_text("type,count,battery\nsmall,1,40\nlarge,1,90")
    options = ["--fleet", "vans.csv", "--first", "3", "--reserve-kwh", "10%", "--latest", "11 PM"]
    assert main(["convert", "day.csv", "--out", "day.json", *options]) == 0
    assert "vehicles: 2, types: 2" in capsys.readouterr().out
    day = evrp.read_instance("day.json")
    assert ([t.reserve_kwh for t in day.vehicle_types], day.fleet.latest) == ([4, 9], 23)
    assert main(["solve", "day.csv", "--method", "compact", "--out", "plan.json", *options]) == 0
    assert main(["check", "day.csv", "plan.json", *options]) == 0
    assert main(["check", "day.json", "plan.json"]) == 0
    assert main(["solve", "day.csv", "--schedule", "vans.csv", *options]) == 2
    assert "would overwrite the file of --fleet" in capsys.readouterr().err


def test_a_day_that_is_too_large_to_read_back_is_named(monkeypatch, capsys):
    monkeypatch.setattr("pyomo_bilevel_evrp.cli.commands.convert.MOST_BYTES", 100)
    assert main(["convert", "day.csv", "--out", "day.json"]) == 0
    assert "cannot be read back" in capsys.readouterr().err
