"""A large generated literature, which grows by 6% a year."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

YEARS, GROWTH, HALF_LIFE, OWN_TOPIC = 30, 1.06, 4.0, 0.8


def literature(folder, papers, references=15, years=YEARS, text_ids=False, hubs=0):
    """References favour recent and fit papers. A tenth of the papers cite each of the `hubs`."""
    rng = np.random.default_rng(0)
    shares = np.cumsum(GROWTH ** np.arange(years))
    sizes = np.diff(np.round(shares * papers / shares[-1]).astype(int), prepend=0)
    year, fitness = np.repeat(np.arange(years), sizes), rng.lognormal(size=papers)
    ids = pa.array(rng.permutation(papers))
    if text_ids:
        ids = numbered(ids)
    pq.write_table(pa.table({"paper": ids, "year": 1995 + year}), folder / "papers.parquet")
    schema = pa.schema({"citing": ids.type, "cited": ids.type})
    with pq.ParquetWriter(folder / "citations.parquet", schema) as writer:
        for now, first in enumerate(np.cumsum(sizes[:-1]), 1):
            rng = np.random.default_rng([now, 0])
            reach = np.cumsum(fitness[:first] * 0.5 ** ((now - year[:first]) / HALF_LIFE))
            citing = np.repeat(first + np.arange(sizes[now]), references)
            cited = np.searchsorted(reach, rng.random(len(citing)) * reach[-1])
            for hub in range(hubs):
                cited[hub :: 10 * references] = hub
            writer.write_table(pa.table([ids.take(citing), ids.take(cited)], schema=schema))


def literature_with_topics(folder, papers, references=15, years=YEARS, topic_size=2000):
    """Four in five references stay in their topic. Returns each paper's topic, by id.

    In the newest year, topic 0 has three times its usual papers.
    """
    rng, topics = np.random.default_rng(0), papers // topic_size
    shares = np.cumsum(GROWTH ** np.arange(years))
    sizes = np.diff(np.round(shares * papers / shares[-1]).astype(int), prepend=0)
    year, topic = np.repeat(np.arange(years), sizes), rng.integers(topics, size=papers)
    topic[-2 * sizes[-1] // topics :] = 0
    ids, fitness = rng.permutation(papers), rng.lognormal(size=papers)
    pq.write_table(pa.table({"paper": ids, "year": 2025 - years + year}), folder / "papers.parquet")
    by_topic = np.argsort(topic, kind="stable")
    starts = np.searchsorted(topic[by_topic], np.arange(topics + 1))
    schema = pa.schema({"citing": pa.int64(), "cited": pa.int64()})
    with pq.ParquetWriter(folder / "citations.parquet", schema) as writer:
        for now in range(1, years):
            weight = fitness * (year < now) * 0.5 ** ((now - year) / HALF_LIFE)
            reach = np.append(0, np.cumsum(weight[by_topic]))
            citing = np.repeat(by_topic[year[by_topic] == now], references)
            aim = np.where(
                rng.random(len(citing)) < OWN_TOPIC,
                topic[citing],
                rng.integers(topics, size=len(citing)),
            )
            drawn = np.searchsorted(reach, rng.uniform(reach[starts[aim]], reach[starts[aim + 1]]))
            writer.write_table(pa.table([ids[citing], ids[by_topic[drawn - 1]]], schema=schema))
    return topic[np.argsort(ids)]


def numbered(ids):
    """Such as W2741809807, and as sparse."""
    return pc.binary_join_element_wise(
        "W", pc.add(pc.multiply(ids, 97), 10**9).cast(pa.string()), ""
    )
