"""Failures and link loads, from the installed package."""

from pathlib import Path

import pytest

import netatoms

DATA = Path(__file__).resolve().parents[2] / "data"


@pytest.fixture(scope="module")
def clos():
    """Four racks under two spines. leaf4 has only its link to spine1."""
    return netatoms.import_dumps(DATA / "clos")


def test_single_points_of_failure_are_frames(clos):
    report = clos.whatif()
    assert not report
    assert list(report.findings()["down"])[:2] == [["leaf4:swp1"], ["spine1"]]
    lost = report.flows().query("down == 'spine1'")
    assert len(lost) == 6 and set(lost["after"]) == {"lost"}
    assert "leaf4" in set(report.degraded()["node"])
    assert "leaf4:swp1" in report.to_html()


def test_named_things_fail_together(clos):
    assert clos.whatif("spine2")
    assert not clos.whatif(["spine2", "leaf1:swp1"])
    assert clos.trace_down("spine2", "leaf1", dst="10.0.4.5").delivered
    assert not clos.trace_down("spine1", "leaf1", dst="10.0.4.5").delivered
    with pytest.raises(netatoms.RequestError, match="leaf9"):
        clos.whatif("leaf9")


def test_a_policy_or_a_baseline_says_what_gates(clos):
    row = {"expect": "delivered", "from": "leaf1", "to": "leaf2", "dst": "10.0.2.0/24"}
    assert list(clos.whatif(policy=[row]).policy()["holds"]) == [True]
    assert clos.whatif(baseline=clos)


def test_loads_are_frames(clos):
    report = clos.link_load([{"from": "leaf1", "to": "leaf2", "rate": "6G"}], worst=True)
    assert report
    assert list(report.links()["load"]) == [3e9] * 4
    assert list(report.links()["worst_utilisation"]) == [0.6] * 4
    assert set(report.demands()["from"]) == {"leaf1"}
    assert not clos.link_load(uniform=4e9)


def test_a_bad_demand_has_its_place(clos):
    with pytest.raises(netatoms.InputError) as error:
        clos.link_load([{"from": "leaf1", "to": "leaf2", "rate": "fast"}])
    assert error.value.line == 2
    with pytest.raises(netatoms.RequestError):
        clos.link_load()
