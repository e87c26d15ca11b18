from base64 import b64decode
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from statecls._runtime.version import version_text
from statecls.report.common import page as page_module
from statecls.report.common.page import Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.style import message_figure

MARKUP = '"><script>&amp; {{ 1 }} 患者'


def page_of(text, **options):
    table = Table(pd.DataFrame({"a": [text]}), [Column("a", text, text)], text, text)
    blocks = [text, Picture(message_figure("$x_$"), text, text, text), table]
    sections = [Section(text, blocks)] * 3
    return Page(text, sections, {text: text}, [KeyFigure(text, text, text)], [text], **options)


def test_markup_stays_text_in_every_part_of_a_page(read_page):
    page_of("PLAIN").write("plain.html")
    page_of(MARKUP).write("report.html")
    plain, page = read_page("plain.html"), read_page()
    assert [tag for tag, _ in page.elements] == [tag for tag, _ in plain.elements]
    assert page.text == plain.text.replace("PLAIN", MARKUP)
    assert page.all("img")[0]["alt"] == MARKUP


def test_a_page_needs_nothing_outside_itself(read_page):
    page_of("a").write("report.html")
    page = read_page()
    assert not page.all("script") + page.all("link")
    assert all(link["href"].startswith("#") for link in page.all("a"))
    kind, data = page.all("img")[0]["src"].split(",")
    assert (kind, b64decode(data)[1:4]) == ("data:image/png;base64", b"PNG")
    assert "url(" not in Path("report.html").read_text(encoding="utf-8")


def test_figure_files_have_plain_names_and_each_is_rendered_once(monkeypatch, read_page):
    rendered = []
    monkeypatch.setattr(
        page_module, "to_pngs", lambda f, **_: rendered.extend(f) or [b"image"] * len(f)
    )
    titles = ["../Power: by state", "Power by state", "患者"]
    pictures = [Picture(message_figure("a"), title, "", "") for title in titles]
    pictures.append(Picture(message_figure("a"), "3 seizures", "", "", name="overview"))
    Page("a", [Section("b", pictures), Section("Empty", [])]).write("out/r.html", figures=True)
    files = {file.name: file.read_bytes() for file in Path("out/figures").iterdir()}
    names = ["power_by_state.png", "power_by_state_2.png", "figure.png", "overview.png"]
    assert files == dict.fromkeys(names, b"image")
    assert len(rendered) == 4
    assert "Empty" not in read_page("out/r.html").text


def test_the_figure_files_of_a_simulated_page_get_a_heading():
    images = []
    for simulated in (True, False):
        page_of("a", simulated=simulated).write("report.html", figures=True)
        images.append(imread("figures/a.png"))
    marked, plain = images
    assert marked[: len(marked) - len(plain)].min() < 0.5


def test_even_an_empty_page_says_that_it_is_no_medical_device(read_page):
    Page("Empty", []).write("report.html")
    assert "research software, not a medical device" in read_page().text


def test_the_footer_names_the_version_and_the_commit():
    assert f"<footer>Made with {version_text()}." in Page("Empty", []).render()


@pytest.mark.parametrize("simulated", [True, False])
def test_only_a_simulated_page_says_so_in_its_title_captions_and_print_margin(simulated):
    html = page_of("a", simulated=simulated).render()
    assert ("<title>Simulated data" in html) == ('content: "SIMULATED DATA"' in html) == simulated
    assert html.count(">Simulated</span>") == html.count("<figcaption>") * simulated


@pytest.mark.parametrize("notices", [["Flat channel."] * 3, "Flat channel."])
def test_a_notice_is_shown_once(read_page, notices):
    Page("a", [], notices=notices).write("report.html")
    assert read_page().text.count("Flat channel.") == 1


def test_a_name_in_another_encoding_does_not_stop_the_page(read_page):
    Page("caf\udce9", []).write("report.html")
    assert "caf?" in read_page().text


def test_tables_round_numbers_and_mark_missing_values_and_bounds(read_page):
    frame = pd.DataFrame({"x": [1234.56, np.nan], "cut": [True, False]})
    columns = [Column("x", "Length", "s", 1, at_least="cut"), Column("cut", "Cut")]
    Page("a", [Section("b", [Table(frame, columns, "T")])]).write("report.html")
    assert read_page().tables["T"] == [["Length (s)", "Cut"], ["≥ 1,234.6", "yes"], ["–", "no"]]


def test_a_huge_table_is_cut_and_says_so(read_page):
    table = Table(pd.DataFrame({"x": range(5000)}), [Column("x", "x")], "T")
    Page("a", [Section("b", [table])]).write("report.html")
    page = read_page()
    assert len(page.column("T", "x")) == 2000
    assert "The first 2,000 of 5,000 rows" in page.text
