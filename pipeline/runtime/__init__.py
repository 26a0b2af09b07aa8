"""Where tasks run, how large they are, and the memory that they may use."""

from pipeline.runtime.executor import Executor
from pipeline.runtime.identity import fragment_digest, input_digest
from pipeline.runtime.memory import reserve, show_bytes, usable, worker_memory_for
from pipeline.runtime.session import Session, run_session
from pipeline.runtime.tasks import TASK_ROWS, pack, task
