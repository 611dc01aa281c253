import os
import subprocess
import sys

from stawdn.hydraulics.kernel.compiling import compiled_sources

from support import ROOT

CODE = """
import numpy as np
from stawdn.hydraulics.pipe_losses import losses
print(losses(np.array([[3.0, 0, 0, 0, 0, 0, 0]]), np.array([2.0]), 2.0)[0].round(6))
"""


def test_a_damaged_cache_is_rebuilt(tmp_path):
    def losses():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", CODE], env=environment, text=True)

    assert losses() == "[12.]\n"
    (code,) = tmp_path.rglob("*.nbc")
    sound = code.read_bytes()
    code.write_bytes(sound[:2000] + bytes(4000) + sound[6000:])
    assert losses() == "[12.]\n"
    rebuilt = code.stat().st_mtime_ns
    assert bytes(4000) not in code.read_bytes()
    assert (losses(), code.stat().st_mtime_ns) == ("[12.]\n", rebuilt)


def test_the_caches_key_covers_all_that_the_kernels_import():
    code = (
        "import sys, stawdn.hydraulics.pumped.engine, stawdn.search.sta.driver\n"
        "import stawdn.search.guided.polish\n"
        "print(*(m.__file__ for n, m in sys.modules.items() if n.startswith('stawdn.')), sep='\\n')"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).splitlines())
    assert ROOT / "stawdn/files/units.py" in compiled_sources()  # which has the foot
    no_numbers = ("clock.py", "errors.py", "compat", "progress.py", "files")
    outside = loaded - set(map(str, compiled_sources()))
    assert all(
        path.startswith(tuple(str(ROOT / "stawdn" / n) for n in no_numbers)) for path in outside
    )
