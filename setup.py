"""Compile the Cython kernels. All other settings are in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECK_BOUNDS = os.environ.get("SKIDM_BOUNDSCHECK") == "1"

# Fused multiply-adds would make results differ in the last bit between processors.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]

BUILD_DIR = "build/checked" if CHECK_BOUNDS else "build/unchecked"

# Cython writes this module: one copy of its memoryview code, which all others share.
SHARED = Extension(
    "skidm._cyutility", [f"{BUILD_DIR}/_cyutility.c"], extra_compile_args=FLAGS
)

setup(
    ext_modules=cythonize(
        [SHARED]
        + [
            Extension(
                ".".join(source.with_suffix("").parts),
                [source.as_posix()],
                include_dirs=[source.parent.as_posix()],
                define_macros=[("SKIDM_BOUNDSCHECK", None)] if CHECK_BOUNDS else [],
                extra_compile_args=FLAGS,
            )
            for source in sorted(Path("skidm").rglob("*.pyx"))
        ],
        build_dir=BUILD_DIR,
        shared_utility_qualified_name=SHARED.name,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECK_BOUNDS,
            "initializedcheck": CHECK_BOUNDS,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"force": True}},  # the directives may have changed
)
