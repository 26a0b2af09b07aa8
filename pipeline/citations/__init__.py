"""`graphmp citations`: from a citation list to the edges and nodes tables of yearly slices."""
