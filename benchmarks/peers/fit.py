"""Fits one peer at its default settings, on one thread: `fit.py NAME INPUT OUTPUT`. Runs in .venv-peers."""

import json
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np


def topica(documents, slices, topics):
    from topica import DTM

    start = time.process_time()
    model = DTM(topics)
    model.fit(documents, slices)
    seconds = time.process_time() - start
    return seconds, model.vocabulary, [model.topic_word(at) for at in range(max(slices) + 1)]


def tomotopy(documents, slices, topics):
    from tomotopy import DTModel

    start = time.process_time()
    model = DTModel(k=topics, t=max(slices) + 1, seed=0)
    for words, at in zip(documents, slices, strict=True):
        model.add_doc(words, timepoint=at)
    model.train(1000, workers=1)
    seconds = time.process_time() - start
    words = [[model.get_topic_word_dist(k, at) for k in range(topics)] for at in range(max(slices) + 1)]
    return seconds, list(model.used_vocabs), words


def gensim(documents, slices, topics):
    from gensim.corpora import Dictionary
    from gensim.models import LdaSeqModel

    start = time.process_time()
    dictionary = Dictionary(documents)
    sizes = [size for _, size in sorted(Counter(slices).items())]
    bags = [dictionary.doc2bow(words) for words in documents]
    model = LdaSeqModel(bags, time_slice=sizes, id2word=dictionary, num_topics=topics, random_state=0)
    seconds = time.process_time() - start
    words = np.exp([chain.e_log_prob for chain in model.topic_chains]).transpose(2, 0, 1)
    return seconds, [dictionary[at] for at in range(len(dictionary))], words


if __name__ == "__main__":
    name, source, target = sys.argv[1:]
    peer = {"topica": topica, "tomotopy": tomotopy, "gensim": gensim}[name]
    seconds, vocabulary, words = peer(**json.loads(Path(source).read_text()))
    np.savez(target, seconds=seconds, columns=[int(word) for word in vocabulary], words=np.array(words))
