"""A document as plain text and as HTML, and the way numbers are written in it."""

from html.parser import HTMLParser

import pytest

import bayes_resight as br
from bayes_resight.core.text import html, plain
from bayes_resight.core.text.document import (
    Bullets,
    Paragraph,
    Passage,
    Picture,
    Section,
    Split,
    Table,
    assemble,
)
from bayes_resight.core.text.layout import number, p_statement, with_limits
from bayes_resight.core.text.quantities import quantity_named
from bayes_resight.report import contents, page
from bayes_resight.report.written import WrittenOutcome

MARKUP = '"><b>{x}&amp;</b>'


class Parsed(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.texts += [value for name, value in attributes if name == "alt"]

    def handle_data(self, text):
        self.texts.append(text)


def test_text_stays_text_in_every_place_of_a_page():
    blocks = [
        Paragraph(MARKUP),
        Paragraph(MARKUP, is_strong=True),
        Bullets([MARKUP]),
        Table([MARKUP], [[MARKUP]], caption=MARKUP),
        Picture(MARKUP, b""),
    ]
    parsed = Parsed(html.page(MARKUP, [Section(MARKUP, [Passage(blocks)])]))
    assert "b" not in parsed.tags
    assert parsed.texts.count(MARKUP) == 10  # The title is there twice.


def test_only_a_passage_has_no_blank_line_between_its_blocks():
    table = Table(["site", "N"], [["[b]", "7"]], caption="Sites")
    blocks = [Passage([table, Paragraph("A note.")]), Section("Checks", [Bullets(["a", "b"])])]
    assert plain.render(blocks, warnings=["Take care."]).splitlines() == [
        "Sites",
        "site  N",
        "----- -",
        "[b]   7",
        "A note.",
        "",
        "Checks",
        "- a",
        "- b",
        "Warning: Take care.",
    ]


@pytest.mark.parametrize("render", [plain.render, html.render])
def test_what_is_empty_is_left_out_with_its_heading(render):
    empty = [Paragraph(""), Passage([Bullets([])]), Table(["N"], [], caption="Nothing")]
    assert render([Section("Heading", empty)]) == ""


def test_a_wide_table_is_split():
    table = Table(list("xabc"), [list("0123")], split=Split(label_columns=1, columns_per_part=2))
    parts = [part.splitlines() for part in plain.render([table]).split("\n\n")]
    assert [part[0].split() for part in parts] == [["x", "a", "b"], ["x", "c"]]
    assert [part[2].split() for part in parts] == [["0", "1", "2"], ["0", "3"]]
    assert Parsed(html.render([table])).tags.count("table") == 2


def test_a_long_table_says_that_it_is_cut():
    parsed = Parsed(html.render([Table(["N"], [["1"]] * 1000, caption="All")]))
    assert parsed.tags.count("td") == 300
    assert "All (the first 300 of 1,000 rows)" in parsed.texts


@pytest.mark.parametrize(
    ("parameter", "value", "text"),
    [
        ("N", 24, "24"),
        ("N", 24.26, "24.3"),
        ("N", 12345.6, "12,346"),
        ("B", -0.01, "0.0"),
        ("M", 3.456, "3.46"),
        ("p", 0.9991, "0.999"),
        ("p", 0.00002, "2.0e-05"),
        ("phi", 0.9991, "0.99910"),
        ("p_year_sd", 0.1234, "0.123"),
        ("p:effort", -0.001234, "-0.0012"),
        ("p:effort", 2.5, "2.500"),
        ("Bias", 1.234, "1.23"),
    ],
)
def test_a_number_has_the_digits_of_its_quantity(parameter, value, text):
    assert number(value, parameter) == text


def test_intervals_and_p_values_in_words():
    assert with_limits(br.Estimate(estimate=24, lower=21, upper=28)) == "24 (21-28)"
    assert with_limits(br.Estimate(lower=21)) == "none (21 or more)"
    assert (p_statement(0.0312), p_statement(1e-5)) == ("p = 0.031", "p < 0.001")
    assert (p_statement(0.9997), p_statement(1.0)) == ("p > 0.999", "p > 0.5")


def test_a_covariate_whose_name_ends_in_time_is_no_effect_of_occasion():
    assert quantity_named("phi:sex[T.M]:time[T.2]").is_effect_of_occasion
    assert not quantity_named("p:daytime[T.night]").is_effect_of_occasion


@pytest.mark.parametrize(
    ("name", "kind", "method"),
    [
        ("badgers", "resight", "bowden"),
        ("mice-simulated", "closed", "mt"),
        ("alligators", "open", "jolly-seber"),
        ("voles-simulated", "robust", "pollock"),
    ],
)
def test_any_part_of_a_report_can_go_in_either_medium(name, kind, method):
    analysis = br.analyse(name, kind, method=method)
    written = WrittenOutcome.of(analysis, pictures=[Picture("A figure", b"")])
    printed = plain.render(assemble(contents.PAGE, written))
    assert "Checks of fit" in printed
    assert "table" in Parsed(html.render(assemble(contents.TERMINAL, analysis))).tags
    assert "table" in Parsed(html.render(assemble(contents.DETAILS, analysis))).tags

    in_notebook = Parsed(page.as_html(analysis))
    assert "table" in in_notebook.tags
    assert not {"html", "style", "img"} & set(in_notebook.tags)
    shown = " ".join(in_notebook.texts)
    assert all(text in shown for result in analysis.results for text in result.untitled_warnings)
