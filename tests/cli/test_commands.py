import csv
import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support import EXAMPLES, close

NETAVAIL = [sys.executable, "-m", "netavail"]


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


@pytest.mark.parametrize(
    "call",
    [
        "pairs links.csv -o links.csv",
        "pairs m.avail -o links.csv",
        "pairs m.avail -o alias.csv",
        "pairs m.avail --log log.json --window 2025..2026 -o log.json",
        "convert m.avail --log log.json --window 2025..2026 -o log.json",
        "convert outer.avail -o net.json",
        "improve m.avail --candidates changes.svg --plot changes.svg",
    ],
)
def test_an_output_never_replaces_an_input(cli, write, tmp_path, monkeypatch, call):
    monkeypatch.chdir(tmp_path)
    files = {
        "links.csv": "from,to,availability\na,b,0.9\n",
        "m.avail": 'topology "links.csv"\nsystem: a to b\n',
        "net.json": '{"nodes": [{"id": "a"}, {"id": "b"}], "edges": [{"source": "a", "target": "b"}]}',
        "outer.avail": 'topology "net.json"\n',
        "log.json": '[{"component": "a--b", "start": "2025-03-01 10:00", "end": "2025-03-01 12:00"}]',
        "changes.svg": "component,spec\na--b,0.99\n",
    }
    for name, text in files.items():
        write(name, text)
    (tmp_path / "alias.csv").symlink_to("links.csv")
    status, _, err = cli(*call.split())
    assert (status, "would be lost" in err) == (2, True)
    assert {name: (tmp_path / name).read_text() for name in files} == files


def test_convert_may_replace_its_own_model_and_keeps_perfect_terminals(cli, write):
    file = write("m.avail", "link a -- b = 0.9\nnode a = 0.5\nsystem: a to b")
    assert cli("convert", file, "--perfect-terminals", "-o", file).status == 0
    assert cli("eval", file, "--json").json["availability"] == 0.9


def test_a_closed_pipe_is_not_an_unmet_requirement():
    for arguments in (["eval", "a", "--default", "0.9"], ["--help"]):
        reader, writer = os.pipe()
        os.close(reader)
        done = subprocess.run([*NETAVAIL, *arguments], stdout=writer, stderr=subprocess.PIPE)
        os.close(writer)
        assert (done.returncode, done.stderr) == (141, b"")


def test_a_fault_is_not_an_unmet_requirement(cli, monkeypatch):
    def fail(*_):
        raise EOFError

    monkeypatch.setattr("netavail.analysis.evaluate.evaluation", fail)
    status, _, err = cli("eval", "a", "--default", "0.9")
    assert (status, "fault in netavail" in err) == (2, True)


def test_the_help_shows_the_defaults(cli):
    assert "[default: 100000]" in cli("sla", "--help").out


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
        "--precision=0.0001%",
        "--time-limit=1h",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        first = next(line for line in process.stderr if not line.startswith("note: compiling"))
        process.send_signal(signal.SIGINT)
        assert (first.split(":")[0], process.stderr.read().split()[-1], process.wait()) == (
            "progress",
            "interrupted",
            130,
        )
