"""Compiles the Cython kernels. Everything else about the package is in pyproject.toml."""

import multiprocessing
import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("src/relicore/_kernels")
CHECKED = os.environ.get("RELICORE_CHECKED_BUILD") == "1"
GENERATED = "build/checked" if CHECKED else "build/cython"
JOBS = min(os.cpu_count() or 1, 8)

# Cython's support code is compiled once into this module. A copy in every kernel would be most of
# the build's time.
SHARED = "relicore._kernels._shared"

# These let the compiler turn the lane loops into vector code, and change no result. Contraction
# is off so that a*b + c rounds alike wherever it is inlined, and on every processor.
PORTABLE_FLAGS = ["-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
PORTABLE_FLAGS += ["-O1", "-g1"] if CHECKED else ["-O3", "-g0"]
PORTABLE_FLAGS += ["-Wno-unused-function"]  # Cython writes helpers that it then never calls

# Each for one module alone, which is imported only on a processor that has its instructions.
AVX2_FLAGS = ["-mavx2", "-mfma", "-ffp-contract=fast"]
X86_FLAGS = {
    "relicore._kernels.simulation.lanes_avx2": AVX2_FLAGS,
    "relicore._kernels.simulation.lanes_avx512": [
        *AVX2_FLAGS,
        *("-mavx512f", "-mavx512dq", "-mprefer-vector-width=512"),
    ],
}


class BuildKernels(build_ext):
    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or JOBS

    def build_extension(self, extension):
        if self.compiler.compiler_type != "msvc":
            extension.extra_compile_args = list(PORTABLE_FLAGS)
            if sysconfig.get_platform().endswith("x86_64"):
                extension.extra_compile_args += X86_FLAGS.get(extension.name, [])
        super().build_extension(extension)


setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        [
            Extension(SHARED, [f"{GENERATED}/_shared.c"]),
            Extension("relicore.cython_api", ["src/relicore/cython_api.pyx"]),
            *(
                Extension(f"relicore._kernels.{path.parent.name}.{path.stem}", [path.as_posix()])
                for path in sorted(KERNELS.glob("*/*.pyx"))
            ),
        ],
        shared_utility_qualified_name=SHARED,
        build_dir=GENERATED,
        # A process that is started in any other way would run this file again.
        nthreads=JOBS if multiprocessing.get_start_method() == "fork" else 0,
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
