"""A worker. It reads orders from standard input, and writes its news as lines of JSON."""

import json
import os
import signal
import sys

from atalaia.core.process import prepare_process


def main() -> None:
    prepare_process()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` turns it off
    if sys.platform != "win32":
        os.nice(5)  # pages come first
    # Only the news may go to the app: a library, or a process that it starts, might print.
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "wb", buffering=0)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    from atalaia.web.work.orders import carry_out

    for line in sys.stdin.buffer:
        carry_out(json.loads(line), channel)


if __name__ == "__main__":
    main()
