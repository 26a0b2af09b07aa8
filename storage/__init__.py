"""Tables in and out: schemas, validation, results and checkpoints."""
