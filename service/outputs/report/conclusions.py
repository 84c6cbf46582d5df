"""What a meter's figures come to, in words. Nothing that could not be judged is called compliant."""

from collections.abc import Iterable

from analytics.instants import to_datetime
from analytics.prodist.impact_factor import LIMIT, WINDOW_DAYS
from analytics.prodist.steady_state import Indicator
from service.outputs.report.content import MeterFigures, Report
from service.outputs.report.language import Language
from service.outputs.report.table import Breach, Caution


def overall(one: MeterFigures, say: Language) -> str:
    """For the summary's last column."""
    if not one.has_data:
        return say("cell.no_data")
    over, within, unjudged = _sorted_out(one, say)
    parts = [say("cell.exceeded_by", names=over)] if over else []
    if not one.in_period.any():
        parts.append(say("cell.no_readings"))
    elif not over and not within:
        parts.append(say("cell.too_few_readings"))
    elif unjudged:
        parts += [] if over else [say("cell.within_for", names=within)]
        parts.append(say("cell.not_judged", names=unjudged))
    elif not over:
        parts.append(say("cell.within"))
    if one.above_reference:
        parts.append(say("cell.above_reference"))
    if one.interrupted.count:
        count = say("cell.interrupted", count=one.interrupted.count)
        parts.append(say("cell.some_going_on", all=count, some=len(one.going_on)) if one.going_on else count)
    text = "; ".join(parts)
    return Breach(text) if over else Caution(text) if one.above_reference or one.interrupted.count else text


def conclusions(report: Report, one: MeterFigures, say: Language) -> list[str]:
    """The sentences at the head of a report for the customer."""
    if not one.has_data:
        return [say("page.no_data")]
    over, within, unjudged = _sorted_out(one, say)
    sentences = [
        Breach(say("conclusion.over", names=over)) if over else "",
        within and say("conclusion.within", names=within),
        unjudged and say("conclusion.unjudged", names=unjudged),
        compensation_line(report, one, say, worked=False),
    ]
    if not one.records_events:
        return [*filter(None, sentences), say("page.records_no_events")]
    count = len(one.aggregates)
    sentences.append(say("conclusion.events", count=count) if count else say("page.no_aggregates"))
    if one.impact.value is not None:
        side = "above" if one.above_reference else "within"
        sentences.append(say(f"conclusion.impact_{side}", value=say.number(one.impact.value, 3)))
    return [*filter(None, sentences), interruptions_line(report, one, say)]


def _sorted_out(one: MeterFigures, say: Language) -> tuple[str, str, str]:
    """The names of the indicators that are over their limit, within it, and not judged."""

    def names(indicators: Iterable[Indicator]) -> str:
        return ", ".join(say(f"column.{each.name}").removesuffix(" (%)") for each in indicators)

    over, within, unjudged = (
        names(each for each in one.indicators if each.exceeded is outcome) for outcome in (True, False, None)
    )
    return over, within, unjudged


def compensation_line(report: Report, one: MeterFigures, say: Language, *, worked: bool) -> str:
    """Empty where neither DRP nor DRC is over its limit. `worked` shows the formula with its numbers."""
    drp, drc, *_ = one.indicators
    if not (drp.exceeded or drc.exceeded):
        return ""
    owed = one.compensation
    if owed is None:
        return say("conclusion.compensation_unknown")
    amount = say.money(owed.amount, report.site.report.currency)
    if not worked:
        return Breach(say("conclusion.compensation", amount=amount))
    numbers = {"drp": drp.value, "drc": drc.value}
    return say(
        "page.compensation",
        charge=say.money(one.meter.monthly_charge or 0, report.site.report.currency),
        k1=owed.k1,
        k2=owed.k2,
        amount=amount,
        **{name: say.number(value or 0, 4) for name, value in numbers.items()},
    )


def interruptions_line(report: Report, one: MeterFigures, say: Language) -> str:
    found = one.interrupted
    if not found.count:
        return say("conclusion.no_interruptions")

    def when(time_us: int) -> str:
        return say.time(to_datetime(time_us, report.site.zone), milliseconds=False)

    total, longest = say.duration(found.total_us), say.duration(found.longest_us)
    sentences = [say("conclusion.interruptions", count=found.count, total=total, longest=longest)]
    for kind, outages in (("going_on", one.going_on), ("ended_by_reading", one.ended_by_reading)):
        sentences += (
            say(f"conclusion.{kind}", start=when(outage.start_us), end=when(outage.end_us))
            for outage in outages
        )
    return " ".join(sentences)


def impact_lines(report: Report, one: MeterFigures, say: Language) -> list[str]:
    """The first is the impact factor with its arithmetic, or why there is none."""
    rules, period = report.site.prodist, report.period
    base, value = rules.impact_base(one.meter.nominal_kv), one.impact.value
    if base is None:
        return [say("page.no_base", kv=say.number(one.meter.nominal_kv))]
    if value is None:
        return [say("page.needs_30_days")]
    points = sum(rules.weights[event.region] for event in one.aggregates)
    numbers = {"points": (points, 2), "base": (base, 2), "value": (value, 3), "limit": (LIMIT, 1)}
    formula = say("page.formula", **{name: say.number(*number) for name, number in numbers.items()})
    lines = [Caution(formula) if one.above_reference else formula, say("page.reference")]
    if period.kind == "month" and period.last_day.day != WINDOW_DAYS and one.last_30_days.value is not None:
        rolling = say.number(one.last_30_days.value, 3)
        lines.append(say("page.last_30_days", day=say.day(period.last_day), value=rolling))
    return lines
