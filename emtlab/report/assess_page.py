"""The report of an assessment: the table of checks first, then why each failed, then the pictures."""

from collections import Counter
from typing import Any

from emtlab.common.errors import listing
from emtlab.report.assess_charts import later_with_upfc, line_charts
from emtlab.report.chart import Chart
from emtlab.report.diagram import Diagram
from emtlab.report.page import Listing, Page
from emtlab.report.report import Report

Entry = dict[str, Any]
RESULTS = {"passed": "pass", "failed": "FAIL", "undecided": "OPEN", "not applicable": "n/a"}
COUNTED = {"failed": "failed", "undecided": "left open", "passed": "passed", "not applicable": "not applicable"}
KEY = "OPEN: it could not be decided, which is not a pass. n/a: there was nothing to try."
IN_TABLE = "check", "passed", "result", "group", "line", "finding", "scenarios"


class Assessment(Report):
    """Printing it gives the table of checks, and the first problem of each that did not pass."""

    def __init__(self, summary: Entry, one_line: Entry, files: dict[str, str]) -> None:
        rows = [{key: check[key] for key in IN_TABLE} for check in summary["checks"]]
        super().__init__(_page(summary, one_line), summary, rows, files)

    def __str__(self) -> str:
        told = []
        for line, checks in _by_line(self.summary):
            width = max(len(check["title"]) for check in checks)
            told += [_headline(line, checks), ""]
            told += [f"  {RESULTS[each['result']]:4}  {each['title']:{width}}  {each['finding']}" for each in checks]
            told += [text for check in checks for text in _first_problem(check)]
            told += ["", *_upfc_words(line)]
        return "\n".join(told + _remarks(self.summary))


def _by_line(summary: Entry) -> list[tuple[Entry, list[Entry]]]:
    count = len(summary["checks"]) // len(summary["assessed"])
    return [(line, summary["checks"][n * count : (n + 1) * count]) for n, line in enumerate(summary["assessed"])]


def _subject(line: Entry) -> str:
    own = [name for name, relay in line["relays"].items() if not relay["assumed"]]
    pilot = {"none": "", "differential": ", with line differential"}.get(
        line["pilot"], f", with {line['pilot'].upper()}"
    )
    return f"Relay{'s' * (len(own) > 1)} {listing(own)} on {line['name']}{pilot}"


def _headline(line: Entry, checks: list[Entry]) -> str:
    counts = Counter(check["result"] for check in checks)
    tally = ", ".join(f"{counts[result]} {words}" for result, words in COUNTED.items() if counts[result])
    return f"{_subject(line)}: {tally}, from {line['scenarios']} scenario{'s' * (line['scenarios'] != 1)}."


def _remarks(summary: Entry) -> list[str]:
    return [f"Warning: {warning}" for warning in summary["warnings"]] + summary["notes"]


def _upfc_words(line: Entry) -> list[str]:
    told = []
    for name, relay in line["relays"].items():
        if not relay["assumed"] and not all(row["upfc"] for row in line["reach"]):
            count = len(later_with_upfc(line, name)) or "none"
            told.append(
                f"For relay {name}, the UPFC moves {count} of the {len(line['reach']) // 2} mapped faults to a later "
                "zone or out of the zones."
            )
    return told


def _setting(problem: Entry) -> str:
    value = problem["value"]
    if problem["setting"] is None or value is None:
        return problem["setting"] or ""
    if isinstance(value, list):
        value = "+".join(map(str, value))
    words = f"{value:g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else value
    if secondary_ohm := problem["secondary_value"]:
        return f"{problem['setting']} = {secondary_ohm:.4g} (secondary, which is {value:.4g} primary)"
    return f"{problem['setting']} = {words}" + " (primary)" * problem["setting"].endswith("_ohm")


def _why(problem: Entry) -> str:
    return problem["why"] + (f" But {problem['doubt']}" if problem["doubt"] else "")


def _first_problem(check: Entry) -> list[str]:
    problems = check["failures"] or check["doubts"]
    if not problems:
        return []
    first = problems[0]
    more = f" The report has {len(problems) - 1} more." * (len(problems) > 1)
    setting = [f"    Setting: {_setting(first)}"] if first["setting"] else []
    return ["", f"{check['title']}: {_why(first)}{more}", *setting, f"    Rerun:   {first['rerun']}"]


def _prose(words: str) -> str:
    return words.replace(" %", "\N{NO-BREAK SPACE}%")


def _unbroken(check: Entry) -> str:
    return check["title"].replace(" ", "\N{NO-BREAK SPACE}")


def _checks_table(line: Entry, checks: list[Entry]) -> Listing:
    rows = [
        [each["group"].capitalize(), _unbroken(each), RESULTS[each["result"]], _prose(each["finding"])]
        for each in checks
    ]
    failed = [number for number, check in enumerate(checks) if check["result"] == "failed"]
    return Listing(_subject(line), KEY, ["Group", "Check", "Result", "Finding"], rows, failed)


def _problem_tables(checks: list[Entry]) -> list[Listing]:
    """The first problem of each check, and the rest folded away."""
    firsts = []
    others = []
    for check in checks:
        problems = [(RESULTS["failed"], each) for each in check["failures"]]
        problems += [(RESULTS["undecided"], each) for each in check["doubts"]]
        rows = [
            [_unbroken(check), word, f"{_prose(_why(each))}\n{each['rerun']}", _setting(each)]
            for word, each in problems
        ]
        firsts += rows[:1]
        others += rows[1:]
    columns = ["Check", "Result", "Why, and the command that reruns it", "Setting"]
    caption = "The first problem of each check. Each command writes a full report, and takes --set to try a remedy."
    tables = [Listing("What went wrong", caption, columns, firsts)] if firsts else []
    return tables + [Listing(f"{len(others)} more problems", "", columns, others, folded=True)] * bool(others)


def _settings_table(line: Entry) -> Listing:
    relays = line["relays"]
    columns = [f"{name}{', assumed' * relay['assumed']}" for name, relay in relays.items()]
    keys = dict.fromkeys(key for relay in relays.values() for key in relay["settings"])
    rows = [[key, *(str(relay["settings"].get(key, "")) for relay in relays.values())] for key in keys]
    return Listing("The relays' settings, in primary values", "", ["Setting", *columns], rows, folded=True)


def _page(summary: Entry, one_line: Entry) -> Page:
    lines = _by_line(summary)
    verdicts = [_headline(line, checks) for line, checks in lines]
    verdicts += [words for line, _ in lines for words in _upfc_words(line)]
    sections: list[Chart | Listing | Diagram] = []
    for line, checks in lines:
        sections += [_checks_table(line, checks), *_problem_tables(checks), _settings_table(line)]
    for line, _ in lines:
        sections += line_charts(line)
    sections.append(Diagram("The network", "With the assessed relays.", one_line))
    subtitle = "Will this protection work? Beside this report, suite.toml has its scenarios for emtlab validate."
    return Page(summary["title"], subtitle, verdicts + _remarks(summary), sections, summary["assumptions"])
