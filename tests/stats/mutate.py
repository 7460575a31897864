"""Checks that the tests catch each unsound change of `mutations.py`.

    python tests/stats/mutate.py [start of a rule's name ...]

It works on a copy of a checkout that is built in place, on Linux or macOS. Only the
changed module is compiled again, without optimisation. Each processor takes a share of
the changes.
"""

import multiprocessing
import os
import resource
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import joblib
import pytest
from mutations import (
    ASSIGNMENT,
    CONDITIONAL,
    DIFFERENCES,
    DIVERGENCE,
    DOMINANCE,
    EXPONENTIAL,
    FIRST_ORDER,
    MEMO,
    MUTATIONS,
    PROPAGATION,
    QUERY,
    SOLVER,
    SPECIAL,
)

ROOT = Path(__file__).resolve().parents[2]
TESTS_OF_SEARCH = ("test_search_nodes.py", "test_rounding.py")
TESTS = {
    **dict.fromkeys(
        [ASSIGNMENT, DIVERGENCE, EXPONENTIAL, PROPAGATION], ("test_strong_priors.py",)
    ),
    CONDITIONAL: ("test_sum_rule.py",),
    DIFFERENCES: ("test_sum_rule.py",),
    DOMINANCE: ("test_tree.py",),
    FIRST_ORDER: ("test_conditional_interval.py", "test_extremes.py"),
    QUERY: ("test_query.py",),
    SOLVER: ("test_rounding.py", "test_extremes.py"),
    SPECIAL: ("test_rounding.py", "test_strong_priors.py"),
    MEMO: ("test_equal_tables.py",),
}
# Parts of the names of the tests that should catch a rule's changes. These run first.
LIKELY = {
    "1": ["as_accurate", "the_pieces"],
    "2": ["no_tolerance"],
    "2 extreme totals": ["tiny_prior", "keep_to_its_range"],
    "3": ["duality_gap"],
    "4": ["priors[upper", "leaf[upper", "priors[lower", "leaf[lower"],
    "5": ["keep_all_its_priors"],
    "6": ["finds[lower"],
    "7": ["ruled_out"],
    "8": ["relaxation_is_convex"],
    "9": ["chords_of_the_lower", "lower_node"],
    "10": ["keep_all_its_priors[upper"],
    "11": ["chords_of_the_upper", "priors[upper"],
    "12": ["finds[upper"],
    "13": ["encloses_its_priors[product", "keep_all_its_priors[product", "parabolas"],
    "14": ["parabolas", "encloses_its_priors[product"],
    "15": ["keep_all_its_priors[product"],
    "18": ["graph_tests"],
    "19": ["graph_tests"],
    "20": ["no_tolerance", "rounding", "keep_to_its_range"],
    "22": ["the_ratio"],
    "23": ["divergence"],
    "24": ["assignment"],
    "25": ["query_interval"],
    "26": ["query_interval"],
}
SLOW_IMPORTS = [
    "Cython.Compiler.Main",
    "hypothesis",
    "matplotlib",
    "mpmath",
    "pandas",
    "pytest",
    "sklearn.feature_selection",
]
DIRECTIVES = {
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}
TIME_LIMIT = 600  # seconds of processor time, so that a busy machine fails nothing


class FirstFailure:
    """A pytest plugin that runs likely tests first, and notes the one that fails."""

    def __init__(self, likely):
        self.likely = likely

    def pytest_collection_modifyitems(self, items):
        items.sort(key=lambda item: [part not in item.name for part in self.likely])

    def pytest_runtest_logreport(self, report):
        if report.failed:
            Path("failure.txt").write_text(report.nodeid.partition("::")[2])


def compile_module(source):
    from Cython.Compiler.Main import CompilationOptions, compile_single

    options = CompilationOptions(
        output_file="mutant.c",
        language_level=3,
        shared_utility_qualified_name="skidm._cyutility",
        compiler_directives=DIRECTIVES,
    )
    if compile_single(str(source), options, None).num_errors:
        raise RuntimeError(f"{source} does not compile.")
    linker = shlex.split(" ".join(sysconfig.get_config_vars("LDSHARED", "CCSHARED")))
    flags = ["-O0", "-w", "-I", sysconfig.get_path("include")]
    subprocess.run([*linker, *flags, "mutant.c", "-o", built(source)], check=True)


def built(source):
    return source.with_suffix(sysconfig.get_config_var("EXT_SUFFIX"))


def run_tests(copy, names, changed, likely):
    """Exit with 0 if the tests pass, and leave failure.txt if one fails."""
    resource.setrlimit(resource.RLIMIT_CPU, (TIME_LIMIT, TIME_LIMIT))
    os.chdir(copy)
    sys.path.insert(0, str(copy))
    sys.dont_write_bytecode = True
    if changed and changed.suffix == ".pyx":
        compile_module(changed)
    paths = [str(next(Path("tests").rglob(name))) for name in names]
    plugin = FirstFailure(likely)
    with open(os.devnull, "w") as sys.stdout:
        sys.exit(pytest.main(["-x", "--tb=no", *paths], plugins=[plugin]))


def outcome(copy, names, changed=None, likely=()):
    """Test in a new process. A crash is no catch: a test has to say what is wrong."""
    failure = copy / "failure.txt"
    failure.unlink(missing_ok=True)
    arguments = copy, names, changed, likely
    process = multiprocessing.Process(target=run_tests, args=arguments)
    process.start()
    process.join()
    if failure.exists():
        return f"caught by {failure.read_text()}"
    return "PASSED" if process.exitcode == 0 else f"CRASHED ({process.exitcode})"


def try_mutation(copy, rule, file, old, new):
    source = copy / "skidm" / file
    originals = {
        path: path.read_bytes() for path in (source, built(source)) if path.exists()
    }
    source.write_text(source.read_text().replace(old, new))
    likely = LIKELY.get(rule) or LIKELY.get(rule.split()[0], ())
    result = outcome(copy, TESTS.get(file, TESTS_OF_SEARCH), source, likely)
    for path, content in originals.items():
        path.unlink()
        path.write_bytes(content)
    print(f"{rule}: {' '.join(new.split())[:50]!r} {result}", flush=True)
    return result.startswith("caught")


@contextmanager
def checkout_copy():
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        caches = shutil.ignore_patterns("__pycache__", "*.c")
        for name in ("skidm", "tests"):
            shutil.copytree(ROOT / name, copy / name, ignore=caches)
        shutil.copy(ROOT / "pyproject.toml", copy)
        yield copy


def count_caught(mutations):
    with checkout_copy() as copy:
        return sum(try_mutation(copy, *each) for each in mutations)


def check_originals(copy, mutations):
    for _, file, old, _ in mutations:
        if (copy / "skidm" / file).read_text().count(old) != 1:
            sys.exit(f"Update mutations.py: {file} must hold {old!r} once.")
    names = {name for each in mutations for name in TESTS.get(each[1], TESTS_OF_SEARCH)}
    if (result := outcome(copy, sorted(names))) != "PASSED":
        sys.exit(f"The tests must pass before any change: {result}.")


def main(starts):
    mutations = [
        (rule, *change)
        for rule, changes in MUTATIONS.items()
        for change in changes
        if rule.startswith(starts or "")
    ]
    if not mutations:
        sys.exit(f"No rule starts so. The rules: {'; '.join(MUTATIONS)}.")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # threads slow the tiny optimisations
    multiprocessing.set_start_method("forkserver")
    multiprocessing.set_forkserver_preload(SLOW_IMPORTS)
    with checkout_copy() as copy:
        check_originals(copy, mutations)
    n_jobs = min(joblib.cpu_count(), len(mutations))
    with ThreadPoolExecutor(n_jobs) as pool:
        shares = [mutations[k::n_jobs] for k in range(n_jobs)]
        n_caught = sum(pool.map(count_caught, shares))
    print(f"{n_caught} of {len(mutations)} caught.")
    return n_caught < len(mutations)


if __name__ == "__main__":
    sys.exit(main(tuple(sys.argv[1:])))
