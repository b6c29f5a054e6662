"""BERTopic with seed words, at its defaults: `guided.py INPUT OUTPUT`. Runs in .venv-bertopic.

It finds many clusters and names none. A cluster counts as the seeded topic with the most seeds among its ten
words, if any. A comment's share is 1 there, less a trifle that orders comments by likeness to the seeds.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from bertopic import BERTopic
from sentence_transformers import SentenceTransformer
from umap import UMAP

if __name__ == "__main__":
    given = json.loads(Path(sys.argv[1]).read_text())
    texts, seeds = given["texts"], given["seeds"]
    encoder = SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2")
    start = time.process_time()
    embeddings = encoder.encode(texts, normalize_embeddings=True)
    likeness = embeddings @ encoder.encode([" ".join(words) for words in seeds], normalize_embeddings=True).T
    # Its own default, made repeatable.
    reducer = UMAP(n_neighbors=15, n_components=5, min_dist=0.0, metric="cosine", random_state=0)
    model = BERTopic(seed_topic_list=seeds, embedding_model=encoder, umap_model=reducer)
    clusters = np.array(model.fit_transform(texts, embeddings)[0])
    shares = np.zeros((len(texts), len(seeds)))
    for cluster in set(clusters) - {-1}:
        top = {word for word, _ in model.get_topic(cluster)}
        hits = [len(top.intersection(words)) for words in seeds]
        if max(hits):
            shares[clusters == cluster, np.argmax(hits)] = 1
    np.savez(sys.argv[2], shares=shares * (0.999 + 0.001 * likeness), seconds=time.process_time() - start)
