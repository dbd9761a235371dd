"""Settings for a process that is all ours. A library must leave them to its host."""

import atexit
import gc
import os
import sys
from contextlib import suppress

# glibc's M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD, in MiB.
_MALLOC = {-1: 128, -2: 16, -3: 32}


def prepare_process() -> None:
    """Before NumPy and Polars load."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # see core/threads.py
    atexit.register(gc.freeze)  # or the last collection walks every module that was loaded
    # Freed arrays are kept for the next ones. Asking the system anew cost a sixth of the time.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:3000")  # Polars's allocator
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):  # not every C library has it
            for setting, size in _MALLOC.items():
                ctypes.CDLL(None).mallopt(setting, size << 20)
