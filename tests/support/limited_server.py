"""A real server with few descriptors or short deadlines. Run as a module, it is that server."""

import json
import os
import resource
from pathlib import Path

from support.processes import Process


def limited(*arguments, descriptors=None, token="", **deadlines):
    """`descriptors` is the soft and the hard limit; `deadlines` are named in `api.connection`."""
    env = os.environ | {"LIMITS": json.dumps([descriptors, deadlines])}
    env |= {"EEGAFFECT_TOKEN": token} if token else {}
    tests = Path(__file__).parents[1]
    return Process("serve", *arguments, "--port", 0, module=__name__, cwd=tests, env=env)


if __name__ == "__main__":
    from eegaffect.api import connection, connections
    from eegaffect.cli import main

    descriptors, deadlines = json.loads(os.environ["LIMITS"])
    if descriptors:
        resource.setrlimit(resource.RLIMIT_NOFILE, descriptors)
    for name, seconds in deadlines.items():
        assert hasattr(connection, name)
        setattr(connection, name, seconds)
        connections.CHECK_S = 0.1
    main()
