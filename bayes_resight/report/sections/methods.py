"""What was assumed and done, for a paper's methods and for whoever repeats the analysis."""

from bayes_resight.core.methods import Method
from bayes_resight.core.references import POWER_SCALING, PYMC
from bayes_resight.core.text.document import Block, Bullets, Paragraph, Passage, Style
from bayes_resight.core.text.layout import percent
from bayes_resight.report.written import WrittenOutcome
from bayes_resight.workflow.outcome import Outcome
from bayes_resight.workflow.registry import KINDS


def assumptions(outcome: Outcome) -> list[Block]:
    """Those that no test can check."""
    return [Bullets(KINDS[outcome.kind].assumptions)]


def description(outcome: Outcome) -> list[Block]:
    """A paragraph that names the recommended method first."""
    methods = sorted(outcome.methods, key=lambda method: method.name != outcome.recommended.method)
    first, *others = [_with_citation(method) for method in methods]
    sentences = [f"We estimated abundance with {first}."]
    if others:
        sentences.append(f"We compared it with {'; '.join(others)}.")
    if _used_pymc(outcome):
        sentences.append(f"Bayesian models were written in PyMC ({PYMC.cited}).")
        sentences.append("Their estimates are posterior medians.")
    best = outcome.best
    if best is not None and best.model:
        sentences.append(f"The reported model is {best.model}.")
    sentences.append(f"Intervals are at {percent(outcome.results[0].level)}.")
    sentences.append("The software was bayes_resight.")
    return [Paragraph(" ".join(sentences))]


def references(outcome: Outcome) -> list[Block]:
    """The works that the page cites."""
    cited = {method.reference for method in outcome.methods if method.reference}
    if _used_pymc(outcome):
        cited |= {PYMC, POWER_SCALING}
    return [Passage([Bullets(sorted(reference.full for reference in cited))], Style.SMALL)]


def _with_citation(method: Method) -> str:
    if method.reference is None:
        return method.description
    return method.description.format(method.reference.cited)


def _used_pymc(outcome: Outcome) -> bool:
    return any(method.is_bayesian for method in outcome.methods)


def provenance(outcome: WrittenOutcome) -> list[Block]:
    """The seed, the versions, and the digests of the input."""
    versions = ", ".join(f"{package} {version}" for package, version in outcome.versions.items())
    lines = [
        f"Seed: {outcome.seed}",
        f"Versions: {versions}",
        f"SHA-256 of the data as read: {outcome.input_digest}",
        *(f"SHA-256 of {name}: {digest}" for name, digest in outcome.inputs.items()),
    ]
    return [Passage([Bullets(lines)], Style.SMALL)]
