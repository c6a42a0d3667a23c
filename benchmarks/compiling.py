"""The processor time that the engine takes to compile.

The baseline is Numba's own pipeline, with each kernel copied into its callers. That runs as fast.
"""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor


def compile_afresh(ours: bool) -> float:
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        from suffice.stats._mixture import compiling

        if not ours:
            del compiling._OPTIONS["pipeline_class"]
            compiling._EntryCompiler, compiling.called_kernel = compiling.Compiler, compiling.kernel
        from suffice.stats._mixture.posterior import compile_kernels

        start = time.process_time()
        compile_kernels()
        return time.process_time() - start


if __name__ == "__main__":
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        ours, plain = pool.map(compile_afresh, (True, False))
    print(f"{ours:.1f} s against {plain:.1f}, {ours / plain:.2f}")
