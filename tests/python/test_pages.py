"""The HTML pages in headless Chromium. NETATOMS names the binary; .ci/run sets all this up."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("NETATOMS", ROOT / "target/debug/netatoms")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
SHOWN = "#cards > details:visible"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def open_page(browser, tmp_path):
    """Runs a command and opens its page, which must raise no error and fetch nothing."""
    trouble = []

    def opened(name, *arguments, **context):
        status = subprocess.call([BINARY, *arguments, "--out", tmp_path / "out"], cwd=ROOT)
        assert status < 2
        page, address = browser.new_page(**context), (tmp_path / "out" / name).as_uri()
        for event in ["pageerror", "console", "dialog"]:
            page.on(event, lambda what: trouble.append(what))
        page.on("request", lambda request: request.url == address or trouble.append(request))
        page.goto(address)
        return page

    yield opened
    assert trouble == []


def test_findings_can_be_searched_filtered_and_sorted(open_page):
    page = open_page("report.html", "audit", "data/faulty", "--waive", "data/waivers.csv")
    expect(page.locator("h1")).to_have_text("Failed")
    expect(page.locator(SHOWN)).to_have_count(4)
    drawing = page.locator(f"{SHOWN} svg").first
    expect(drawing).to_have_attribute("aria-label", "leaf2 -> spine1 -> leaf2 (loop)")
    page.select_option("#sort", "node")
    expect(page.locator(SHOWN).first).to_have_attribute("data-node", "database")
    page.select_option("#sort", "size")
    expect(page.locator(SHOWN).first).to_have_attribute("data-kind", "lost delivery")
    page.select_option("#status", "open")
    expect(page.locator(SHOWN)).to_have_count(3)
    page.fill("#search", "FILTERS.csv 5432")
    expect(page.locator(SHOWN)).to_have_count(2)
    page.select_option("#kind", "dead rule")
    expect(page.locator("#count")).to_have_text("1 shown.")


def test_the_keyboard_alone_opens_a_finding(open_page):
    page = open_page("report.html", "audit", "data/faulty")
    page.keyboard.press("/")
    page.keyboard.type("shadowed")
    for key in ["Tab", "Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator(f"{SHOWN} .body")).to_be_visible()


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize(
    "command",
    [
        "report.html audit data/faulty --baseline data/masks --policy data/policy.csv",
        "diff.html diff data/fabric data/faulty",
        "trend.html trend data/fabric data/faulty data/masks",
    ],
)
def test_pages_fit_a_phone_in_both_colour_schemes(open_page, command, scheme):
    page = open_page(*command.split(), viewport={"width": 360, "height": 740}, color_scheme=scheme)
    page.evaluate("document.querySelectorAll('details').forEach(card => card.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    red = page.evaluate("getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]")
    assert (int(red) < 128) == (scheme == "dark")
    expect(page.locator("svg").first).to_be_visible()


def test_a_hostile_name_stays_text(open_page, tmp_path):
    name = "</script><img src=x onerror=alert(1)>'"
    (tmp_path / "t.csv").write_text(f"node,action,next_hop\n{name},forward,{name}\n")
    page = open_page("report.html", "audit", tmp_path / "t.csv")
    expect(page.locator(".title")).to_have_text(f"{name} forwards to itself")
    expect(page.locator("img")).to_have_count(0)


def test_a_huge_report_is_small_and_says_what_it_left_out(open_page, tmp_path):
    nodes = [f"{'switch-' * 40}{n}" for n in range(20_000)]
    rows = "".join(f"{node},10.0.0.0/8,drop,\nhub,11.0.0.0/8,forward,{node}\n" for node in nodes)
    (tmp_path / "t.csv").write_text(f"node,dst,action,next_hop\nhub,10.0.0.0/8,deliver,\n{rows}")
    page = open_page("report.html", "audit", tmp_path / "t.csv")
    assert (tmp_path / "out/report.html").stat().st_size < 5_000_000
    expect(page.locator("#count").locator("..")).to_contain_text("of 40,000 items")
