import math
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import netavail as na
from netavail.report.plots.figures import save_plot
from netavail.report.text import words
from tests.support import EXAMPLES, close

NAMES = "<img src=x onerror=a()>", r"$\bad$"
SEEN = "observed(failures=3, uptime=1y, downtime=9h, failure_prior=gamma(1, 1y), repair_prior=gamma(2, 8h))"
NETWORK = 'link "{0}" -- "{1}"\nlink "{1}" -- c\nlink c -- "{0}"\n"{0}" to "{1}"'.format(
    *(x.replace("\\", "\\\\") for x in NAMES)
)


def network(spec=SEEN):
    return na.parse(NETWORK, links=spec, nodes=spec)


RESULTS = {
    "rank": lambda: na.rank(network()),
    "cuts": lambda: na.cuts(network()),
    "pairs": lambda: na.pairs(network()),
    "improve": lambda: na.improve(network(), budget=2),
    "fit": lambda: na.fit([{"host": name, "start": 1, "end": 3} for name in NAMES], unit="h", window="0..99"),
    "lives": lambda: na.parse(
        NETWORK, links=0.9, nodes="weibull(shape=2, scale=1y)", set={NAMES[0]: "exponential(mttf=1y)"}
    ),
}


@pytest.mark.parametrize(
    ("down", "text"),
    [
        (1 / 129_600, "99.99923%"),
        (0.0019, "99.81%"),
        (3e-12, "99.9999999997%"),
        (2e-18, "1 - 2e-18"),
        (0, "100%"),
        (1, "0%"),
    ],
)
def test_only_a_perfect_system_shows_as_100(down, text):
    assert words.availability(down) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(8.144908e-5, 5.3e-7, "8.1e-5"), (8.144908e-5, 4e-8, "8.145e-5"), (12_345, 400, "12,300"), (0.42, 0.9, "0.4")],
)
def test_only_the_digits_that_the_error_supports(value, error, text):
    assert words.number(value, words.supported(value, error, 7)) == text


def test_a_sampled_figure_is_rounded_within_its_error_and_an_exact_one_is_not():
    found = na.evaluate(na.parse(f"type t = {SEEN}\ndefault = t\na * b"))
    shown = re.search(r"Unavailability +(\S+)", str(found))[1]
    assert len(shown.lstrip("0.")) <= 3
    assert float(shown) == pytest.approx(found.unavailability, abs=found.standard_error)
    assert "1.234567e-5" in str(na.evaluate(na.parse("a", default="down(1.234567e-5)")))


def test_the_median_is_shown_only_when_it_is_far_from_the_mean():
    assert "Median" not in str(na.evaluate(na.parse("a", default="beta(9000, 100)")))
    # The median of beta(0.3, 1000) is 7.3e-5, a quarter of its mean.
    assert "Median          99.9927% (38 minutes" in str(
        na.evaluate(na.parse("a", default="beta(1000, 0.3)"), samples=10**6)
    )


def test_a_figure_that_cannot_be_vouched_for_gives_way_to_its_bounds():
    model = na.parse("a", default=0.999)
    doubtful = {"method": "sampled", "vouched": False, "unavailability_bounds": (1.29e-6, 0.0201)}
    text = str(replace(na.evaluate(model), **doubtful))
    assert "between 97.9% and 99.99988%" in text and "between 1.2e-6 and 0.021" in text
    assert "99.9%" not in text and "0.001" not in text + str(replace(na.rank(model), **doubtful))


def test_routine_notes_are_summed_up(cli):
    call = [
        "eval",
        EXAMPLES / "wan.avail",
        "--log",
        EXAMPLES / "outages.csv",
        "--window",
        "2024..2026",
        "--samples",
        99,
    ]
    notes = [f"note: {note}" for note in cli(*call, "--json").json["notes"]]
    assert cli(*call, "--verbose").out.splitlines()[-len(notes) :] == notes
    assert cli(*call).out.count("note:") <= 3 < len(notes)


def test_an_underflow_is_not_called_perfect():
    assert "100%" not in str(na.evaluate(na.parse("a + b", default="down(1e-200)")))


@pytest.mark.parametrize("name", RESULTS)
def test_names_stay_text_everywhere(name, tmp_path):
    result = RESULTS[name]()
    save_plot(result, tmp_path / "p.svg")
    drawn = "".join(ElementTree.parse(tmp_path / "p.svg").getroot().itertext())
    assert NAMES[1] in drawn and "<img src" in drawn
    assert "&lt;img src=x" in result._repr_html_() and "<img" not in result._repr_html_()
    assert NAMES[0] in str(result) and NAMES[0] in result.to_pandas().to_csv()


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_plot_files_are_reproducible(cli, tmp_path, suffix, start):
    files = [tmp_path / f"{i}.{suffix}" for i in range(2)]
    for file in files:
        assert cli("sla", NETWORK, "--links", SEEN, "--samples", 2000, "--plot", file).status == 0
    assert files[0].read_bytes() == files[1].read_bytes()
    assert files[0].read_bytes().startswith(start)


def test_the_plotted_distribution_is_the_posterior_and_the_prior():
    model = na.parse("a", default=SEEN)
    ax = na.plot(na.evaluate(model, samples=100_000), Figure().add_subplot(), kind="distribution")
    laws = model.components["a"].law.unavailability, na.estimation.SahinogluLibby(1, 2, 8760 / 8)
    for line, law in zip(ax.lines, laws, strict=False):
        assert line.get_ydata() == pytest.approx(law.cdf(line.get_xdata()), abs=0.02)
    assert ax.lines[2].get_xdata()[0] == close(laws[0].median(), 0.02)


def test_a_curve_has_its_band_and_goes_to_pandas():
    result = na.evaluate(na.parse("a", default=SEEN), at="1d", points=9)
    ax = na.plot(result, Figure().add_subplot())
    assert ax.lines[0].get_ydata().tolist() == result.to_pandas()["unavailability"].tolist()
    assert len(ax.collections) == 1


def test_infinity_is_a_number_in_pandas():
    assert na.rank(na.parse("a + b", default=0.9)).to_pandas().loc["a", "risk_reduction_worth"] == math.inf
