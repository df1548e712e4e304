import json
import os
import re
import subprocess
import sys

import pytest
from pytest import approx

import hses
from tests.games import one_day

PRICES = ["--price", "daily=0.8", "--price", "hourly=0.2"]


def test_json_is_one_document_with_the_promised_keys(command):
    code, out, err = command("solve", "micro", "--json")
    document = json.loads(out)
    assert (code, err) == (0, "")
    assert {"format", "prices", "objective", "bound", "evaluations", "seconds"} <= set(document)
    assert [document[key] for key in ("method", "status", "stopped_by")] == [
        "exact",
        "optimal",
        "gap",
    ]
    assert {"cash_profit", "lease_revenue", "built_mwh"} <= set(document["operator"])
    outcome = hses.evaluate(hses.load_case("micro"), document["prices"])
    assert document["stations"]["pv-1"]["net_profit"] == approx(outcome.stations["pv-1"].net_profit)


@pytest.mark.parametrize("method", ["exact", "ga"])
def test_printed_prices_reproduce_the_printed_profit(command, method):
    _, solved, _ = command("solve", "micro", "--method", method, "--seed", 2)
    pairs = re.findall(r"^(daily|hourly) +(\S+)", solved, re.MULTILINE)
    _, again, _ = command("evaluate", "micro", *(f"--price={k}={price}" for k, price in pairs))
    figures = re.compile(r"Leasing does not pay.*counts the fees twice", re.DOTALL)
    assert len(solved.splitlines()) <= 25
    assert figures.search(again)[0] == figures.search(solved)[0]
    assert ("Proved optimal" in solved) == (method == "exact")


def test_flags_override_the_case(command):
    _, out, _ = command("evaluate", "tiny", *PRICES, "--settlement", "cash", "--json")
    assert json.loads(out)["objective"] == approx(-573_868.16, abs=0.01)
    _, out, _ = command("solve", "tiny", "--min-station-gain", 0.08, "--json")
    assert min(station["gain"] for station in json.loads(out)["stations"].values()) >= 0.08 - 1e-9


def test_out_writes_a_result_that_loads(command, tmp_path):
    _, out, _ = command("solve", "micro", "--json", "--out", tmp_path / "new")
    assert hses.load_result(tmp_path / "new").prices == json.loads(out)["prices"]


def test_a_new_case_solves(command, tmp_path):
    assert command("init", tmp_path)[0] == 0
    assert json.loads(command("solve", tmp_path, "--json")[1])["status"] == "optimal"


def test_markup_in_a_name_stays_text(command, tmp_path):
    game = one_day([20, 60], {"[red]": [5, 5], ":smile:[/x]": [1, 1]}, name="[bold]")
    hses.save_case(game.replace(min_station_gain=0.5), tmp_path)
    _, out, _ = command("evaluate", tmp_path, "--price", "store=0.5", "--details")
    assert out.startswith("[bold]: ")
    assert out.count("[red]") == out.count(":smile:[/x]") >= 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate", "tiny", "--price", "daily=1"], "'hourly' is missing"),
        (["evaluate", "tiny", *PRICES, "--price", "weekly=1"], "unknown product 'weekly'"),
        (["evaluate", "tiny", *PRICES, "--price", "daily=1"], "given twice"),
        (["evaluate", "tiny", "--price", "0.8"], "PRODUCT=VALUE"),
        (["evaluate", "tiny", "--price", "daily=0,8"], "not a number"),
        (["evaluate", "tiny", "--price", "daily=nan", "--price", "hourly=1"], "got nan"),
        (["solve", "no-such-case"], "no-such-case"),
        (["solve", "tiny", "--workers", 0], "workers must be greater than 0"),
        (["solve", "tiny", "--time-limit", 0], "time_limit must be greater than 0"),
        (["solve", "tiny", "--method", "ga", "--seed", -1], "seed must be"),
        (["solve", "tiny", "--min-station-gain", 3], "station 'wind-1'"),
        (["solve", "tiny", "--out", __file__], "is a file"),
    ],
)
def test_bad_input_exits_2_with_one_line(command, arguments, message):
    code, out, err = command(*arguments)
    assert (code, out) == (2, "")
    assert message in err
    assert err.count("\n") == 1


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hses", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    heavy = {"pyomo", "highspy", "gurobipy", "matplotlib", "pandas", "scipy", "optuna", "pymoo"}
    assert not imported & heavy


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_stays_out_of_the_json():
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "hses", "solve", "tiny", "--json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(screen, 4096):
                shown += chunk
        except OSError:  # how Linux says that the other end has closed
            pass
        os.close(screen)
        assert json.loads(process.stdout.read())["status"] == "optimal"
    assert re.search(rb"best 355,\d+, bound 355,\d+", shown)


@pytest.mark.parametrize(
    "words", [("solve",), ("evaluate", "--price", "daily=1.1", "--price", "hourly=0.8")]
)
def test_to_dict_gives_what_the_command_prints(command, tmp_path, words):
    printed = json.loads(command(*words, "micro", "--json", "--out", tmp_path)[1])
    assert hses.load_result(tmp_path).to_dict() == printed


def test_a_hard_limit_reaches_the_search(command):
    assert "needs a time_limit" in command("solve", "tiny", "--hard-limit")[2]
    assert command("solve", "tiny", "--hard-limit", "--time-limit", 600)[0] == 0
