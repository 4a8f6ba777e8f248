"""Exit statuses. None is 1, which Python gives for a crash."""

from dacsp.results.result import Result
from dacsp.results.verdict import Verdict

BAD_INPUT, INTERRUPTED = 2, 130
_OF_ANSWERS = {"solved": 0, "infeasible": 0, "holds": 0, "partial": 3, "unknown": 3, "violated": 4, "vacuous": 5}


def exit_status(answer: Result | Verdict) -> int:
    return _OF_ANSWERS[answer.status]
