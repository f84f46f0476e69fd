"""The HTML pages in headless Chromium. NETATOMS names the binary; .ci/run sets all this up."""

import os
import re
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
    nodes = [f"{'switch-' * 40}{n}" for n in range(1200)]
    # Each drops something else, so that no two findings are alike.
    rows = "".join(
        f"{node},10.{n >> 8}.{n & 255}.0/24,drop,\nhub,11.0.0.0/8,forward,{node}\n"
        for n, node in enumerate(nodes)
    )
    (tmp_path / "t.csv").write_text(f"node,dst,action,next_hop\nhub,10.0.0.0/8,deliver,\n{rows}")
    page = open_page("report.html", "audit", tmp_path / "t.csv")
    assert (tmp_path / "out/report.html").stat().st_size < 5_000_000
    expect(page.locator("#count").locator("..")).to_contain_text("This page leaves out")


def imported(tmp_path, dump, *edits):
    """The snapshot of a dump, without the lines of some files that have some text."""
    copy = shutil.copytree(ROOT / dump, tmp_path / "dump")
    for name, text in edits:
        lines = (copy / name).read_text().splitlines(keepends=True)
        (copy / name).write_text("".join(line for line in lines if text not in line))
    subprocess.check_call([BINARY, "import", "auto", copy, "--out", tmp_path / "snapshot"])
    return tmp_path / "snapshot"


def tiers(page):
    """From the top down."""
    names = "tier => Array.from(tier.children, box => box.firstChild.data)"
    return [tier.evaluate(names) for tier in page.locator(".tier").all()]


def test_a_box_of_the_map_has_the_colour_of_its_findings_and_filters_them(open_page):
    page = open_page("report.html", "audit", "data/faulty")
    expect(page.locator("#tiers .fail")).to_have_text(["spine12", "spine22", "leaf21"])
    assert page.locator("#wires path").first.get_attribute("d").count("M") == 8
    page.get_by_role("button", name="spine2").click()
    expect(page.locator(SHOWN)).to_have_count(2)
    expect(page.locator(SHOWN)).to_contain_text(["spine2 forward in a circle", "spine2 drops"])
    page.locator("#everywhere").click()
    expect(page.locator(SHOWN)).to_have_count(4)


def test_a_large_fabric_is_three_tiers_of_folded_boxes(open_page, tmp_path):
    shape = ["fabric", "--pods", "20", "--multipath", "--faults", "3"]
    subprocess.check_call([BINARY, "generate", *shape, "--out", tmp_path / "fabric"])
    page = open_page("report.html", "audit", tmp_path / "fabric")
    top, middle, bottom = tiers(page)
    assert bottom == [f"rack-{pod}-*, 48" for pod in range(20)]
    assert (len(top), len(middle)) == (4, 20)
    assert (tmp_path / "out/report.html").stat().st_size < 5_000_000


def test_stanford_has_its_backbone_on_top_and_like_findings_as_one(open_page, shared):
    page = open_page("report.html", "audit", shared / "stanford")
    assert tiers(page)[0] == ["bbra_rtr", "bbrb_rtr"]
    entry = page.locator(SHOWN).filter(has=page.locator(".hint", has_text="240.0.0.0/4"))
    expect(entry).to_have_count(1)
    expect(entry).to_contain_text("yozb_rtr")


@pytest.mark.parametrize("width", [360, 1200])
def test_a_finding_and_a_trace_draw_a_tunnel_over_its_underlay(open_page, tmp_path, width):
    snapshot = imported(tmp_path, "data/evpn", ("spine2/capture.txt", "10.255.1.3/32"))
    window = {"viewport": {"width": width, "height": 740}}
    report = open_page("report.html", "audit", snapshot, **window)
    packet = ["--from", "leaf1@blue", "--packet", "dst=10.1.3.2"]
    trace = open_page("trace.html", "trace", snapshot, *packet, **window)
    for page in [report, trace]:
        expect(page.locator(".graph .tunnel")).to_have_count(1)
        expect(page.locator(".graph g.under")).to_have_count(4)
        expect(page.locator(".graph g.bad")).to_contain_text("spine2")
        expect(page.locator(".graph g.good")).to_contain_text("leaf3@blue")
        assert page.evaluate("document.documentElement.scrollWidth") == width
    assert report.locator(".graph svg").inner_html() == trace.locator(".graph svg").inner_html()


def test_the_matrix_follows_vrfs_and_the_lists_towards_hosts(open_page, tmp_path):
    page = open_page("report.html", "audit", imported(tmp_path, "data/evpn"))
    rows = page.locator("#matrix tbody tr").all()
    signs = ["".join(row.locator("button").all_inner_texts()) for row in rows]
    assert signs == ["●●●○○○", "●●●○○○", "●●●○○○", "○○○●●◐", "○○○●●●", "○○○●●●"]
    rows[3].locator("button").last.click()
    expect(page.locator("#example")).to_contain_text("From 10.1.1.0/24@red to 10.1.3.0/24@red")
    expect(page.locator("#example")).to_contain_text("dport=5432 from leaf1@red is delivered")
    expect(page.locator("#example")).to_contain_text("denied as it enters")


@pytest.mark.parametrize("lab", ["filter-1", "nat-2", "rules-3", "vxlan-1"])
def test_each_example_of_the_matrix_is_told_as_its_cell_is(open_page, shared, tmp_path, lab):
    page = open_page("report.html", "audit", imported(tmp_path, shared / "kernel" / lab / "dump"))
    cells = page.locator("#matrix button").evaluate_all(
        "all => all.map(b => [b.ariaLabel, b.title])"
    )
    assert len({reach for reach, _ in cells}) > 1
    for reach, examples in cells:
        assert " from " in examples
        assert reach != "all arrives" or not re.search("dropped|denied|loop|sight", examples)
        assert reach != "a part arrives" or "delivered" in examples


def test_the_map_of_failures_has_the_links_that_cut_flows_in_red(open_page, tmp_path):
    page = open_page("whatif.html", "whatif", imported(tmp_path, "data/clos"))
    expect(page.locator("h1")).to_have_text("Failed")
    expect(page.locator("svg.links path")).to_have_count(7)
    expect(page.locator("svg.links path.fail")).to_contain_text(["leaf4:swp1"])
    expect(page.locator("svg.links g.fail text")).to_have_text(["spine1"])


def test_the_map_of_loads_has_the_overfull_link_in_red(open_page, tmp_path):
    page = open_page("load.html", "load", imported(tmp_path, "data/clos"), "--uniform=4G")
    expect(page.locator("h1")).to_have_text("Failed")
    expect(page.locator("svg.links path.fail")).to_have_count(1)
    expect(page.locator("svg.links path.fail")).to_contain_text("leaf4")


@pytest.mark.parametrize("command", ["whatif.html whatif", "load.html load --uniform=1G --worst"])
def test_the_pages_of_failures_and_loads_fit_a_phone(open_page, tmp_path, command):
    snapshot = imported(tmp_path, "data/clos")
    page = open_page(*command.split(), snapshot, viewport={"width": 360, "height": 740})
    page.evaluate("document.querySelectorAll('details').forEach(card => card.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
