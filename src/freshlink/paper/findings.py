"""The claims of claims.toml with our judgements, and the five findings that lead the report."""

import tomllib
from collections.abc import Mapping, Sequence
from importlib.resources import files

from freshlink.metrics.estimates import AGE_METRICS
from freshlink.paper.evidence import Value
from freshlink.paper.rules import Judgement
from freshlink.results.claims import Claim, Contribution, Finding
from freshlink.views.paper.parts import PART_METRICS

_LEADING = {
    "efficiency_gain": "31.8% more efficient than conventional HARQ, with both sides tuned",
    "age_gain": "17.2% lower C-AoEI than HARQ and 31.8% more efficient, both at one setting",
    "beta_gain": "17.2% lower C-AoEI as β goes from 0 to 100",
    "beta_regime": "Theorem 2: raising β lowers Δ",
}


def claims_from(judgements: Mapping[str, Judgement]) -> list[Claim]:
    text = (files("freshlink.paper") / "claims.toml").read_text(encoding="utf-8")
    return [
        Claim(**statement, **judgements[name]._asdict(), group=group, id=name)
        for group, statements in tomllib.loads(text).items()
        for name, statement in statements.items()
    ]


def findings(claims: Sequence[Claim], parts: Sequence[Contribution]) -> list[Finding]:
    by_id = {claim.id: claim for claim in claims}
    judged = [
        Finding(title, f"We find {by_id[name].measured}.", by_id[name].verdict)
        for name, title in _LEADING.items()
    ]
    return [*judged, parts_finding(parts)]


def parts_finding(parts: Sequence[Contribution]) -> Finding:
    """Give each part's largest benefit and largest cost, the most useful part first."""
    sentences = []
    for each in (each for each in parts if each.changes_percent):
        changes = {name: Value.of(change) for name, change in each.changes_percent.items()}
        clear = [(v.size, name) for name, v in changes.items() if v.sign and abs(v.mean) >= 1]
        worse = [(size, n) for size, n in clear if (changes[n].sign > 0) == (n in AGE_METRICS)]
        better = [change for change in clear if change not in worse]
        clauses = [
            f"{PART_METRICS[name][0]} {'up' if changes[name].sign > 0 else 'down'} {size}%"
            for size, name in map(max, filter(None, (worse, better)))
        ]
        text = ", but ".join(clauses) or "no clear change of 1% or more"
        benefit = max((size.mean for size, _ in worse), default=0.0)
        sentences.append((benefit, f"Without {each.part}: {text}."))
    text = " ".join(sentence for _, sentence in sorted(sentences, reverse=True))
    return Finding("What each part of the whole system contributes", text, None)
