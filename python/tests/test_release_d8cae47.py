"""What release d8cae47 made public. Later releases may add to it, and must keep all of it."""

import inspect
from operator import attrgetter
from pathlib import Path

import pytest

import netatoms

DATA = Path(__file__).resolve().parents[2] / "data"

# Each function, with a lambda that has its released parameters and defaults.
FUNCTIONS = {
    "load": lambda *paths, columns=None, ignore_columns=(), order=None: None,
    "from_frames": lambda rules=None, filters=None, links=None, *, columns=None, ignore_columns=(), order=None, **others: None,
    "import_dumps": lambda *paths, out=None, format="auto", cables=None, host=None, namespace=None, allow_empty=False: None,
    "diff": lambda old, new, *, max_findings=None, max_atoms=None: None,
    "Network.audit": lambda self, *, policy=None, baseline=None, waivers=None, reach=(), consistent=(), fail_on=None, also_list=(), draw=True, max_findings=None, max_atoms=None: None,
    "Network.trace": lambda self, start, packet="", *, in_interface=None, **fields: None,
    "Network.diff": lambda self, new, *, max_findings=None, max_atoms=None: None,
    "Network.stats": lambda self, capacity=None, *, max_atoms=None: None,
    "Network.count_atoms": lambda self, *, max_atoms=None: None,
    "Network.atoms": lambda self, *, max_atoms=5000000: None,
    "Report.to_text": lambda self, show=4: None,
}  # fmt: skip

RESULT = ["to_json", "to_dict", "to_text", "__bool__", "_repr_html_"]
METHODS = {
    "Report": [*RESULT, "to_html", "findings", "checks", "policy"],
    "Trace": [*RESULT, "to_html", "ends"],
    "Diff": [*RESULT, "to_html", "changes", "introduced", "fixed"],
    "Stats": [*RESULT, "tables"],
}
PROPERTIES = {
    "Report": ["warnings", "passed"],
    "Trace": ["warnings", "delivered", "fate"],
    "Diff": ["warnings", "changed"],
    "Stats": ["warnings", "fits"],
}


def positional(parameters):
    return [name for name, it in parameters.items() if it.kind == it.POSITIONAL_OR_KEYWORD]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_call_of_a_function_is_still_accepted(name):
    released = inspect.signature(FUNCTIONS[name]).parameters
    now = inspect.signature(attrgetter(name)(netatoms)).parameters
    for old in released.values():
        assert (now[old.name].kind, now[old.name].default) == (old.kind, old.default)
    assert positional(now)[: len(positional(released))] == positional(released)
    for added in now.keys() - released.keys():
        assert now[added].default is not inspect.Parameter.empty


@pytest.mark.parametrize("name", METHODS)
def test_results_keep_their_members(name):
    result = getattr(netatoms, name)
    assert all(inspect.isfunction(getattr(result, method)) for method in METHODS[name])
    assert all(isinstance(getattr(result, member), property) for member in PROPERTIES[name])


def test_every_name_is_still_exported():
    names = {"Diff", "Network", "Problem", "Report", "Stats", "Trace", "__version__"}
    names |= {"Error", "FileError", "InputError", "LimitError", "RequestError"}
    assert names | {"diff", "from_frames", "import_dumps", "load"} <= set(netatoms.__all__)


def test_a_network_keeps_its_attributes():
    network = netatoms.load(DATA / "fabric")
    assert "leaf1" in network.nodes
    assert (network.warnings, network.imported) == ([], None)


def test_errors_keep_their_bases_and_attributes(tmp_path):
    for error in [netatoms.InputError, netatoms.RequestError]:
        assert issubclass(error, netatoms.Error)
        assert issubclass(error, ValueError)
    assert issubclass(netatoms.LimitError, netatoms.Error)
    assert netatoms.Problem._fields == ("file", "line", "column", "cell", "cause", "remedy")

    path = tmp_path / "routes.csv"
    with pytest.raises(netatoms.FileError) as absent:
        netatoms.load(path)
    assert (absent.value.file, absent.value.errno) == (str(path), 2)
    path.write_text("node,dst,action\na,nonsense,drop\n")
    with pytest.raises(netatoms.InputError) as bad:
        netatoms.load(path)
    assert (bad.value.file, bad.value.line, bad.value.total) == (str(path), 2, 1)
    assert bad.value.problems[0].cell == "nonsense"


def test_a_keyword_of_trace_is_still_a_match_field():
    network = netatoms.from_frames([{"node": "a", "down:1": 1, "action": "deliver"}])
    assert network.trace("a", down=1).delivered
    assert not network.trace("a", down=0).delivered
