"""States as release 1.0.0 left them when it had missed something. tests/releases has those of a good run."""

from tests.storage.forums.servers import START, Discourse, HackerNews, PhpBB, simulated_comments
from tests.storage.forums.store import Store, texts_of

COMMENTS = simulated_comments(50, topics=10)
READ = [[START, COMMENTS[-1].time]]


def test_a_category_is_listed_again_and_only_its_unread_topics_are_opened():
    with Discourse(COMMENTS, path="/c/phones/5") as server:
        store = Store(server)
        topics = {
            str(topic): {"read": " ".join(str(post.id) for post in posts), "mark": [posts[-1].time, 5, None]}
            for topic, posts in server.threads().items()
            if topic != 1
        }
        store.state = {"spans": READ, "start": 0, "began": START, "caught_up": READ[0][1], "topics": topics}
        store.run()
    assert [path for path in server.requests if path.startswith("/t/")] == ["/t/1.json"]


def test_a_topic_that_was_read_newest_first_is_read_again():
    with PhpBB(simulated_comments(50), order="d") as server:
        store, pages = Store(server), [f"{server.path}&start={start}" for start in (40, 20)]
        store.state = {"spans": READ, "began": START, "pages": pages, "ids": ["1004", "1003", "1002"]}
        assert store.run().texts == texts_of(server.comments)


def test_a_query_with_or_is_searched_again():
    with HackerNews(COMMENTS) as server:
        store = Store(server, query="Pixel OR iPhone")
        store.state = {"spans": READ, "settled": [[0, READ[0][1]]]}
        assert store.run().texts == texts_of(COMMENTS)
