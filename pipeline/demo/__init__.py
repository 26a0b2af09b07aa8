"""`graphmp demo`: the whole job on a made-up literature."""
