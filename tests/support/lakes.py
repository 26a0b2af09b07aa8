"""A small lake of dated edges, with a folder for each year."""

import numpy as np
import pandas as pd

YEARS = [2018, 2019, 2020, 2021, 2022]
PAPERS = 40  # new in each year


def dated_edges(seed=0):
    """Each paper cites four that have a lower number, and the first year's cite older ones too."""
    rng = np.random.default_rng(seed)
    src = np.repeat(np.arange(PAPERS, PAPERS * (len(YEARS) + 1)), 4)
    edges = pd.DataFrame(
        {"src": src, "dst": rng.integers(src), "year": YEARS[0] - 1 + src // PAPERS}
    )
    return edges.drop_duplicates(ignore_index=True)


def write_lake(folder, edges):
    for year, rows in edges.groupby("year"):
        (folder / f"year={year}").mkdir(parents=True, exist_ok=True)
        rows[["src", "dst"]].to_parquet(folder / f"year={year}/part-0.parquet", index=False)
    return folder
