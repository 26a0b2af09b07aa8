"""The failure that is not the input's fault."""


class RunError(RuntimeError):
    """The run failed although its input may be sound, as when a Dask cluster is down.

    It is a RuntimeError, and is raised where a command would end with exit status 1. Finished
    slices are kept, so the same call resumes.

    Examples
    --------
    >>> import pandas as pd
    >>> import pipeline
    >>> edges = pd.DataFrame({"src": ["a"], "dst": ["b"]})
    >>> nodes = pd.DataFrame({"node": ["a", "b"], "observed": [0, 9]})
    >>> try:
    ...     pipeline.run(edges, nodes, "out", scheduler_file="absent.json", timeout=0.1)
    ... except pipeline.RunError:
    ...     print("Try again later.")
    Try again later.
    """
