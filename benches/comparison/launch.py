"""`launch.py FILE COMMAND...` runs a command, and writes its peak memory in bytes to FILE.

A process inherits its parent's peak, so the parent must be small: this one takes about 10 MB.
SIGTERM kills the command.
"""

import os
import signal
import sys

if __name__ == "__main__":
    signals = [signal.SIGCHLD, signal.SIGINT, signal.SIGTERM]
    signal.pthread_sigmask(signal.SIG_BLOCK, signals)
    child = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ, setsigmask=[])
    if signal.sigwait(signals) != signal.SIGCHLD:
        os.kill(child, signal.SIGKILL)
    _, status, usage = os.wait4(child, 0)
    with open(sys.argv[1], "w") as file:
        file.write(str(usage.ru_maxrss * 1024))
    code = os.waitstatus_to_exitcode(status)
    sys.exit(code if code >= 0 else 128 - code)
