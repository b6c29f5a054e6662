import json
from pathlib import Path

from storage.forums.collect import collect, covered_spans
from storage.forums.settings import ForumSource


class Store:
    """Keeps batches as the real store does: comments by id, and the state as JSON."""

    def __init__(self, server=None, **settings):
        self.source = ForumSource(**{**(server.settings if server else {}), **settings})
        self.state, self.rows, self.warnings, self.yielded = {}, {}, [], 0

    def run(self, since=None, batches=None):
        self.warnings, self.yielded = [], 0
        for number, batch in enumerate(collect(self.source, self.state, base_dir=Path(), since=since), 1):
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


def texts_of(comments):
    return {str(comment.id): comment.text for comment in comments}
