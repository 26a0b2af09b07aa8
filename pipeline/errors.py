"""The failure that is not the input's fault."""


class RunError(RuntimeError):
    """The run failed for a reason that the message explains, such as a cluster that is down."""
