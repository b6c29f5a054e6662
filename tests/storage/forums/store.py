import json
from pathlib import Path

import pandas as pd

from storage.forums.collect import collect
from storage.forums.progress import covered_spans
from storage.forums.settings import ForumSource


class Store:
    """Keeps batches as the real store does: comments by id, and the state as JSON."""

    def __init__(self, server=None, **settings):
        self.source = ForumSource(**{**(server.settings if server else {}), **settings})
        self.state, self.rows, self.warnings, self.yielded = {}, {}, [], 0

    def run(self, since=None, batches=None, **options):
        self.warnings, self.yielded = [], 0
        for number, batch in enumerate(
            collect(self.source, self.state, base_dir=Path(), since=since, **options), 1
        ):
            for name in batch.deleted_ids:
                self.rows.pop(name, None)
            self.rows |= {row.id: row for row in batch.comments.itertuples()}
            self.state = json.loads(json.dumps(batch.state))
            self.warnings += batch.warnings
            self.yielded += len(batch.comments)
            if number == batches:
                break
        return self

    @property
    def texts(self):
        return {name: row.text for name, row in self.rows.items()}

    @property
    def spans(self):
        return covered_spans(self.state)

    def vouches_for(self, moment):
        return any(first <= pd.Timestamp(moment, unit="s") <= last for first, last in self.spans or [])

    def lost(self, comments):
        """Those that are not stored, though their time counts as collected."""
        return [c for c in comments if str(c.id) not in self.rows and self.vouches_for(c.time)]


def texts_of(comments):
    return {str(comment.id): comment.text for comment in comments}
