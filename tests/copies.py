"""A temporary copy of the checkout with a kernel of its own, for trials that change the source or the build."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.isolation import cores

ROOT = Path(__file__).parents[1]
_PARTS = ("CMakeLists.txt", "pyproject.toml", "contractors", "dacsp", "problems", "tests")


class Copy:
    def __init__(self, folder, flags):
        self.folder = folder
        self._variables = os.environ | {
            "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],  # pip may have installed CMake
            "CCACHE_BASEDIR": str(folder),
            "CCACHE_NOHASHDIR": "1",
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONDONTWRITEBYTECODE": "1",  # cached bytecode misses a second change within the same second
        }
        for part in _PARTS:
            if (ROOT / part).is_dir():
                shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
            else:
                shutil.copy(ROOT / part, folder)
        import nanobind

        options = {"CMAKE_BUILD_TYPE": "Release", "Python_EXECUTABLE": sys.executable}
        options |= {"nanobind_DIR": nanobind.cmake_dir()} | flags
        self._cmake("-S.", "-Bbuild/dev", "-GNinja", *(f"-D{name}={value}" for name, value in options.items()))
        self.build()

    def _cmake(self, *arguments):
        done = subprocess.run(
            ["cmake", *arguments], cwd=self.folder, env=self._variables, capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(f"the build failed:\n{done.stdout}{done.stderr}")

    def build(self):
        self._cmake("--build", "build/dev", "--parallel", str(cores()))
        (kernel,) = (self.folder / "build/dev").glob("_kernel*.so")
        shutil.copy(kernel, self.folder / "contractors")

    def python(self, *arguments, variables=None, **options):
        """Without `site`, or an editable install would lead the imports back to the checkout."""
        path = os.pathsep.join([str(self.folder), *(entry for entry in sys.path if entry and Path(entry) != ROOT)])
        variables = self._variables | {"PYTHONPATH": path} | (variables or {})
        return subprocess.run([sys.executable, "-S", *arguments], cwd=self.folder, env=variables, text=True, **options)


@contextmanager
def built_copy(**flags):
    """`flags` are variables for CMake."""
    with tempfile.TemporaryDirectory(prefix="dacsp-") as folder:
        yield Copy(Path(folder).resolve(), flags)
