"""A run's working files in its output folder: its lock, scratch, checkpoints and cache."""

from storage.output.checkpoints import Checkpoint, Checkpoints, make_fingerprint
from storage.output.lock import FolderLock, lock_folder
from storage.output.ownership import check_not_read, check_replaceable, is_ours, is_replaceable
from storage.output.parsed import PARSED, LostBatch, Parsed, keep_only, read_index
from storage.output.scratch import ArrayRef, ScratchFile, TableRef, workspace
from storage.output.staging import Writer, committed_files, recover, replace_files
