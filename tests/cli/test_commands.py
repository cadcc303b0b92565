import csv
import json
import signal
import subprocess
import sys

import pytest

from tests.support import BRIDGE, EXAMPLES, close

NETAVAIL = [sys.executable, "-m", "netavail"]
SEEN = "observed(failures=3, uptime=1000h, downtime=30h)"
KEYS = {
    "eval": (
        "availability unavailability method unavailability_bounds standard_error timed_out posterior "
        "outages_per_year mean_outage_hours"
    ),
    "formula": "formula definitions symbols",
    "check": "components nodes links",
    "convert": "text left_out",
    "rank": "components",
    "cuts": "cuts",
    "pairs": "pairs",
    "sla": "breach_probability standard_error",
    "improve": "steps",
}
KINDS = {
    "expression": "(g * a) + 2 of (g, b, c)",
    "one way": BRIDGE.replace("a -- b", "a -> b"),
    "connected": BRIDGE.replace("s to t", "connected(all) * dns"),
    "any": BRIDGE.replace("s to t", "any(s, a) to t") + "\nnode b: power",
    "type": f"type t = {SEEN}\ndefault link = t\n{BRIDGE}",
    "standby": BRIDGE.replace("a -- b", "a -- b: standby(x, y, switch=0.9)"),
    "no path": "link a -- b\nlink c -- d\na to d",
    "same ends": "link a -- b\na to a",
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("command", KEYS)
def test_every_command_takes_every_kind_of_model(cli, command, kind):
    arguments = [
        command,
        KINDS[kind],
        "--default",
        SEEN,
        *["--samples", 300] * (command in ("eval", "sla", "rank", "improve", "pairs")),
    ]
    if (command, kind) == ("pairs", "expression"):
        assert "needs a network" in cli(*arguments).err
        return
    assert cli(*arguments, "--json").json.keys() >= {"warnings", *KEYS[command].split()}
    status, out, _ = cli(*arguments)
    assert (status, "nan" in out) == (0, False)


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_of_every_kind_of_model(cli, tmp_path, kind):
    found = cli(
        "report",
        KINDS[kind],
        "--default",
        SEEN,
        "--samples",
        300,
        "--target",
        "99%",
        "-o",
        tmp_path / "r.html",
        "--json",
    ).json
    assert (
        found["evaluation"]["availability"]
        == cli("eval", KINDS[kind], "--default", SEEN, "--samples", 300, "--json").json["availability"]
    )
    assert "netavail report" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("required", "status"), [("99.81%", 0), ("99.811%", 1)])
def test_require(cli, required, status):
    assert cli("eval", "1,2,*,3,4,+,+", "--default", "0.9", "--require", required).status == status


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("eval missing.avail", "no such file"),
        ("eval models/shop", "no such file"),
        ("eval a*", "ends too soon"),
        ("eval a", "no numbers"),
        ("eval a --default 1.5", "between 0 and 1"),
        ("eval a --default .9 --samples 0", "--samples"),
        ("eval a --default .9 --at 5", "needs a unit"),
        ("eval a --default .9 --estimate best", "Choose from"),
        ("eval a --default .9 --set b=1", 'nothing is named "b"'),
        ("eval a --default .9 --plot x.bmp", ".png"),
        ("eval a --default .9 --tolerance nan", "--tolerance"),
        ("eval a --default .9 --level 90", "90%"),
        ("formula a --format pdf", "latex"),
        ("convert a -o nowhere/x.gml", "no such folder"),
        ("fit missing.csv", "no such file"),
        ("eval topohub:sndlib/germany50 --from Kiel --to Munchen", '"Muenchen"'),
        ("eval a --nonsense", "No such option"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(cli, arguments, words):
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "")
    assert words in err


def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "topohub", None)
    assert "pip install" in cli("check", "topohub:sndlib/germany50").err


def test_an_output_never_replaces_an_input(cli, write):
    file = write("n.csv", "from,to,availability\na,b,0.9\n")
    assert cli("pairs", file, "-o", file).status == 2
    assert file.read_text().startswith("from,to")


def test_infinity_is_a_string(cli):
    assert cli("rank", "a+b", "--default", "0.9", "--json").json["components"]["a"]["risk_reduction_worth"] == "inf"


def test_pairs_to_csv_keep_formulas_out(cli, tmp_path):
    assert (
        cli("pairs", 'link "=A1" -- b\nlink b -- c', "--links", "0.9", "--from", "=A1", "-o", tmp_path / "p.csv").status
        == 0
    )
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))
    assert [(x["source"], x["target"], float(x["unavailability"])) for x in rows] == [
        ("'=A1", "c", close(0.19)),
        ("'=A1", "b", 0.1),
    ]


def test_control_characters_do_not_reach_the_terminal(cli):
    _, out, err = cli("rank", 'component "\\u001b[2J", "\\u001bx"\n"\\u001b[2J"', "--default", "0.9")
    assert "\\u001b[2J" in out and "\x1b" not in out + err


def test_standard_input_gives_the_same_bytes_as_the_file():
    file = EXAMPLES / "shop.avail"
    piped = subprocess.run(
        [*NETAVAIL, "eval", "-", "--json"], input=file.read_text().encode("utf-16"), capture_output=True, check=True
    )
    assert piped.stdout == subprocess.run([*NETAVAIL, "eval", file, "--json"], capture_output=True, check=True).stdout
    assert json.loads(piped.stdout)["method"] == "sampled"


def test_a_small_model_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *NETAVAIL[1:], "eval", "a*(b+c)", "--default", "0.9"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"numba", "scipy", "sympy", "networkx", "matplotlib", "pandas"}


def test_a_long_run_shows_progress_and_ends_on_ctrl_c():
    command = [
        *NETAVAIL,
        "eval",
        "topohub:backbone/world",
        "--connected=all",
        "--links=0.99",
        "--tolerance=1e-12",
        "--time-limit=1h",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        first = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert (first.split(":")[0], process.stderr.read().strip(), process.wait()) == ("progress", "interrupted", 130)
