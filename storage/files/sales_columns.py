"""Which columns of sales or prices hold the figures, and which the generations.

A column counts as money, and so ranks low for units, if it has a currency mark, or has a heading for sales
and is another column times a steady price. Money with neither sign looks like units.
"""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from storage.files.cells import as_text, is_total
from storage.files.columns import assign, best_column, figure_columns, free_columns
from storage.files.options import column_setting
from storage.files.reading import listed, quoted
from storage.files.roles import (
    ALIAS,
    NO_COLUMN,
    TIE,
    Role,
    heading_key,
    heading_words,
    is_called,
    missing_column,
    naming,
    score,
    without_unit,
)
from storage.files.table import Table, is_unnamed, parse_text
from storage.files.values import Values

_MEASURE_WORDS = {
    "units": {"units", "unit", "sales", "sold", "shipments", "shipped", "quantity", "qty", "volume"},
    "price": {"price", "prices", "asp", "msrp"},
}
# "Sales" may be money. These cannot be.
_COUNT_WORDS = {
    "units", "quantity", "qty", "pieces", "pcs", "items", "copies", "stuck", "stuckzahl", "menge", "anzahl",
    "unidades", "cantidad", "quantite", "quantita", "quantidade", "aantal", "数量", "台数", "販売台数",
    "販売数", "個数", "销量", "수량",
}  # fmt: skip
_OTHER_FIGURES = {
    "revenue", "revenues", "turnover", "umsatz", "profit", "margin", "growth", "share", "change", "yoy", "%",
    "tax", "taxes", "fee", "fees", "discount", "discounts", "shipping", "proceeds", "rate", "percentage",
    "id", "code", "zip", "identifier", "flag", "temperature", "sessions", "visits", "impressions", "cpi",
    "uninstalls",
}  # fmt: skip
_NOT_YET_SOLD = {
    "returned", "returns", "refunded", "cancelled", "forecast", "plan", "planned", "budget", "target",
    "cumulative", "stock", "inventory", "prior", "previous", "ly", "active",
}  # fmt: skip
# Words that make a heading another measure of the same thing, rather than the name of a generation.
_QUALIFIERS = _NOT_YET_SOLD | {
    "gross", "net", "actual", "actuals", "estimate", "estimated", "reported", "adjusted", "total", "ordered",
    "orders", "in", "out", "through", "sell", "retail", "online", "wholesale", "list", "average", "avg",
    "min", "max", "usd", "eur", "m", "k", "millions", "million", "thousands", "value", "amount", "count",
    "daily", "weekly", "monthly", "quarterly", "lineitem", "item", "product", "subtotal", "user",
    "device", "installs", "downloads",
    *_COUNT_WORDS,
}  # fmt: skip
_MONEY = re.compile(r"[$€£¥₹₩円]|\b(?:USD|EUR|GBP|JPY)\b|金額|金额", re.IGNORECASE)
_NOT_NAME_WORDS = {
    "id", "code", "no", "nr", "number", "sku", "asin", "upc", "ean", "url", "type", "category", "status",
    "price", "tax", "quantity", "sales", "line", "shipping", "version", "location", "country", "note",
}  # fmt: skip
_VARIANTS = ("version", "device", "platform")  # in orders, details of a product more often than its name
_MOST_COMPARED = 12


def _judge_units(heading: str, values: Values) -> float:
    words = set(heading_words(heading))
    # Millions of units have fractions too, so those only decide which of a tie is suggested.
    return 2 * bool(words & _COUNT_WORDS) - 3 * bool(words & _NOT_YET_SOLD) - TIE / 2 * values.fractions


def _judge_generation(heading: str, values: Values) -> float:
    """A product's name comes before its code."""
    return -1.5 * (max(values.codes, values.links) > 0.8) + 0.2 * ("name" in heading_words(heading)[1:])


GENERATION = Role(
    "generation",
    ("gen", "model", "product", "version", "product name", "model name", "device", "console", "series",
     "modell", "produkt", "modèle", "modelo", "世代", "機種", "製品", "商品名"),
    required=False,
    fallbacks=("name", "item", "title", "platform", "sku", "variable"),
    words=frozenset({"product", "item", "lineitem", "model", "app", "game"}),
    against=frozenset(_NOT_NAME_WORDS),
    judge=_judge_generation,
)  # fmt: skip
UNITS = Role(
    "units",
    ("sales", "units sold", "unit sales", "sold", "quantity", "qty", "volume", "shipments", "shipped",
     "units shipped", "sales units", "sales volume", "total units", "total sales", "in use", "installed base",
     "cumulative", "absatz", "stück", "menge", "verkäufe", "ventes", "ventas", "unidades", "販売台数",
     "販売数", "台数", "売上", "销量"),
    fallbacks=("count", "value", "amount", "total"),
    words=frozenset(_MEASURE_WORDS["units"] | _COUNT_WORDS | {"installs", "downloads"}) - {"unit"},
    judge=_judge_units,
    is_crucial=True,
)  # fmt: skip
PRICE = Role(
    "price",
    ("prices", "unit price", "list price", "average price", "avg price", "asp", "msrp", "rrp", "preis",
     "prix", "precio", "価格"),
    fallbacks=("value", "amount", "cost"),
    words=frozenset(_MEASURE_WORDS["price"]),
    is_crucial=True,
)  # fmt: skip


def find_generation(table: Table, generations: Collection[str], lone_name_counts: bool, to_sum: bool) -> None:
    if "generation" in table or table.options.columns.get("generation", "").lower() == NO_COLUMN:
        return
    figures, declared, scores, lone = set(figure_columns(table)), tuple(generations), {}, set()
    is_shared = to_sum or as_text(table.cells["period"]).duplicated().any()  # so rows may differ by product
    for key in free_columns(table):
        heading, values = table.heading(key), Values(table.cells[key])
        if is_called(heading, ["generation", "gen"]):
            scores[key] = 10.0 + (len(set(values.texts)) > 1)
        elif key not in figures and all(is_called(name, declared) for name in {*values.sample}):
            scores[key] = 8.0 + (len(set(values.texts)) > 1)
        elif key not in figures or is_called(heading, (*GENERATION.aliases, *GENERATION.fallbacks)):
            points, names = score(GENERATION, heading, values), parse_text(table, key).str.lower().nunique()
            is_serial = names == len(table.cells) > 3 and values.codes > 0.8  # an order's number
            if is_called(heading, GENERATION.aliases) or (is_shared and points > 1 and not is_serial):
                scores[key] = points - 2.5 * (to_sum and is_called(heading, _VARIANTS))
            elif is_unnamed(heading) and key not in figures and (is_shared or not table.header_row):
                scores[key] = 2 + points
            if key in scores and names == 1:
                lone.add(key)
    # One name throughout is the product line's own. In orders it says that all are of one product.
    scores = {
        key: points * (1 if key not in lone else 0.99 if to_sum else 0.1 * lone_name_counts)
        for key, points in scores.items()
    }
    if (chosen := best_column(table, GENERATION, scores)) and (chosen not in lone or lone_name_counts):
        assign(table, "generation", _name_for_code(table, chosen) if scores[chosen] < ALIAS else chosen)


def _name_for_code(table: Table, key: str) -> str:
    """The column that describes each of this one's codes, or else this one."""
    for other in free_columns(table) if Values(table.cells[key]).codes > 0.8 else ():
        if "description" in heading_words(table.heading(other)):
            pairs = table.cells[[key, other]].apply(as_text).drop_duplicates()
            if pairs[key].is_unique and pairs[other].is_unique and pairs[other].ne("").all():
                return other
    return key


def find_figures(table: Table, figure: Role, generations: Collection[str]) -> dict[str, str]:
    """Each column's generation, if there is a column for each. Otherwise assigns the one column."""
    declared, measure_words = tuple(generations), _MEASURE_WORDS[figure.name]
    numeric = figure_columns(table)
    numeric += [
        key for key in free_columns(table) if key not in numeric and is_called(table.heading(key), declared)
    ]
    names = {key: _generation_in(table.heading(key), measure_words, generations) for key in numeric}
    known = {key: name for key, name in names.items() if is_called(name, declared)}
    foreign = _OTHER_FIGURES.union(*_MEASURE_WORDS.values()) - measure_words - {"unit"}
    foreign |= {"cost", "costs"} if figure is UNITS else set()
    own = [key for key in numeric if key in known or not foreign & set(heading_words(table.heading(key)))]
    named = [
        key for key in free_columns(table) if is_called(table.heading(key), (figure.name, *figure.aliases))
    ]
    values = {key: Values(table.cells[key]) for key in dict.fromkeys(own + named)}
    money = {
        key
        for key in values
        if figure is UNITS and (_MONEY.search(table.heading(key)) or values[key].money > 0.5)
    }
    if "generation" not in table:
        parts = [key for key in own if not is_total(table.heading(key)) and key not in named]
        if known and (len(known) > 1 or not named):
            if ignored := [table.heading(key) for key in parts if key not in known]:
                table.warnings.append(
                    f"{table.name}: left out {listed(ignored)}, as no generation has such a name or alias."
                )
            return known
        if not generations and all(is_total(table.heading(key)) for key in named):
            parts = _alike(table, figure, [key for key in parts if key not in money] or parts)
            if len(parts) > 1 and all(
                set(heading_words(names[key])) - _QUALIFIERS - measure_words for key in parts
            ):
                return _as_generations(table, figure, {key: names[key] for key in parts}, values)
    priced, scores = _priced(values) if figure is UNITS else set(), {}
    for key in values:
        heading = table.heading(key)
        # Under an unknown heading, a steady ratio is too little to decide on. It only orders a tie.
        if key in priced and naming(figure, heading):
            money.add(key)
        points = 1 + score(figure, heading, values[key]) - TIE / 3 * (key in priced)
        scores[key] = max(points - 3, 0.3) if key in money else max(points, 0.5)
    earlier = len(table.warnings)
    if (chosen := best_column(table, figure, scores)) is None:
        raise missing_column(table.name, figure.name, table.all_headings)
    if chosen in money or (figure is UNITS and _has_cents(table.heading(chosen), values[chosen])):
        del table.warnings[earlier:]  # this one says more
        _warn_of_money(table, chosen, [key for key in own if key not in money and not values[key].fractions])
    assign(table, figure.name, chosen)
    return {}


def _alike(table: Table, figure: Role, parts: list[str]) -> list[str]:
    """Beside "A sales" and "B sales", a column that names no measure is something else."""
    return [key for key in parts if figure.words & set(heading_words(table.heading(key)))] or parts


def _as_generations(
    table: Table, figure: Role, names: dict[str, str], values: dict[str, Values]
) -> dict[str, str]:
    # Numbered headings are plainly generations. Others may as well be products or regions.
    numbered = sum(bool(re.search(r"\d", name)) for name in names.values()) >= max(len(names) - 1, 1)
    priced = _priced({key: values[key] for key in names})
    likeliest = min(names, key=lambda key: (key in priced, values[key].fractions))
    (table.notes if numbered else table.warnings).append(
        f"Each of {listed([table.heading(key) for key in names])} was read as a generation. To read "
        f"one alone as the line's total, use {column_setting(figure.name, table.heading(likeliest))}."
    )
    return names


def _priced(values: dict[str, Values]) -> set[str]:
    """The columns that are a column of counts times a nearly steady price, whatever their language."""
    found = set()
    for count in values.values() if len(values) <= _MOST_COMPARED else ():
        sold = count.figures > 0
        if (
            sold.sum() >= 3
            and not count.fractions
            and count.figures[sold].std() > 0.15 * count.figures[sold].mean()
        ):
            for key, amount in values.items():
                prices = amount.figures[sold] / count.figures[sold]
                if np.isfinite(prices).all() and prices.mean() >= 3 and prices.std() < 0.08 * prices.mean():
                    found.add(key)
    return found


def _has_cents(heading: str, values: Values) -> bool:
    return is_called(heading, ["amount"]) and values.share(lambda text: re.search(r"[.,]\d\d$", text)) > 0.8


def _warn_of_money(table: Table, chosen: str, counts: list[str]) -> None:
    said = f"{table.name}: {quoted(table.heading(chosen))} holds money, so forecasts will be of money too."
    if getattr(table.options, "unit", "units") != "units":
        return
    if counts := [key for key in counts if key != chosen]:
        other = table.heading(counts[0])
        table.warnings.append(
            f"{said} If {quoted(other)} counts units, use {column_setting('units', other)}."
        )
    else:
        is_plain = _MONEY.search(table.heading(chosen))
        (table.notes if is_plain else table.warnings).append(
            f'{said} In a project, say so with unit = "dollars" or the like.'
        )


def _generation_in(heading: str, measure_words: set[str], generations: Collection[str]) -> str:
    """A heading without its unit and measure: "iPhone 7 sales (m)" names iPhone 7."""
    if heading_key(heading) in map(heading_key, generations):
        return _as_declared(heading, generations)
    words = "|".join(sorted(measure_words))
    unit = re.search(
        rf"(?i)[(\[].*(?:\b(?:{words}|m|k|mn|millions?|thousands?|usd|eur)\b|000|[$€£¥])", heading
    )
    bare = without_unit(heading) if unit else heading
    name = re.sub(rf"(?i)^(?:(?:{words})[ _:-]+)+|(?:[ _:-]+(?:{words}))+$", "", bare) or heading
    return _as_declared(name, generations)


def _as_declared(name: str, generations: Collection[str]) -> str:
    """iphone_8 as the project spells it. A plus sign makes another product."""
    alike = [
        known
        for known in generations
        if heading_key(known) == heading_key(name) and ("+" in known) == ("+" in name)
    ]
    return alike[0] if len(alike) == 1 else name
