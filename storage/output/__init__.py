"""What a run keeps in its output folder beside the results: a claim, scratch and checkpoints."""

from storage.output.checkpoints import Checkpoint, Checkpoints, make_fingerprint
from storage.output.locking import claim
from storage.output.scratch import ArrayRef, Grouped, ScratchFile, TableRef, workspace
