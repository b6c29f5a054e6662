"""Text to tokens, topics and sentiment, and those to signals per generation and period.

Once per comment, so that the results can be stored:
    tokens.tokenise(texts, language, pipeline)   one string each, whatever the seeds; see TOKENISER_VERSION
    sentiment.score_sentiment(texts)             VADER's compound score; sentiment_warnings(language)
    sentiment_model.SentimentModel(name).score(texts)   the same scale, from a Hugging Face model
    mentions.named_generation(texts, launches)   the newest generation named, or None

Once per as-of date:
    mentions.assign_generations(posted_at, given, named, launches)   a table: generation, rule
    topics.fit_topics(tokens, posted_at, seeds=...)                  a TopicFit: .shares, .share_table(),
        .evidence, .empty, .names, .warnings, .unmatched_seeds, .model, .applied_to(),
        .to_arrays(), .from_arrays(), .save(), .load()
    signals.aggregate_signals(comments, shares, edges=..., launches=..., as_of=..., covered=...)
    coverage                                                         the days that count as `covered`
    mentions.assign_launches(given, named, launches)                 the same table, for a catalogue
    run_up.RunUps, run_up.word_use(tokens), intent.score_intent      its comments, any days before launch
    describe.describe_topics(fit, tokens, sentiment=...)             the analyst's tables, by name

Behind `fit_topics`:
    seeds        DEFAULT_SEEDS, check_seeds and topic_names (light to import)
    languages    check_language, stop words, and whether text looks like its setting (light to import)
    corpus       token strings as arrays of numbers
    vocabulary   seeds, phrases and common words as the columns of a count matrix
    slices       dates as time slices
    model        LabeledDynamicTopicModel, the estimator
    inference    its per-comment step, in shards
    drift        its Kalman smoother
    priors       its pseudo-counts and starting shares
    ties         its start for several unseeded topics
    relevance    which comments are on the seeds' subject at all
    support      how far a comment's seeds bear out its shares
    sampling     a bounded sample for those two, and `subjects`, to learn from
    sureness     the scores that rank comments, and the hash that finds repeats
    evidence     the comments behind a topic (light to import)

Behind `describe_topics`:
    prevalence   shares over time, with ranges
    changes      shifts in them beyond noise
    subjects     the unseeded topics within the background
    topic_tone   each topic's tone, from its sentences

`simulate` makes comments with planted topics. Bad input raises `errors.TextInputError`.

No module here opens a project's files or its store. They read the word lists of spaCy and VADER, and a spaCy
pipeline or sentiment model that the caller names; a model on the Hugging Face hub is downloaded to its cache.
`TopicFit.save` and `.load` use the stream they are given, and numba keeps the compiled kernel on disk.
"""
