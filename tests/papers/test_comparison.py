import pytest

import creditbook as cb
from creditbook.papers import Case, Printed, Table, compare


def judge(printed, truth, ours=None):
    case = Case({}, None, 0, {"p": printed})
    return compare([case], "p", exact=lambda _: truth, ours=ours and (lambda _: ours))


def simulated(value, stderr):
    return cb.Estimate(value=value, stderr=stderr, method="m", samples=100)


@pytest.mark.parametrize(
    ("printed", "truth", "verdict"),
    [
        (Printed("9.0e-3"), 8.97e-3, "agrees"),
        (Printed("9.00e-3"), 8.97e-3, "0.33% too high"),
        (Printed("1.00", 0.01), 1.044, "agrees"),
        (Printed("1.00", 0.01), 1.046, "4.4% too low"),
        (Printed("1.00", 0.01), simulated(1.06, 0.01), "agrees"),
        (Printed("3.41e-5", 0.03), 2.13e-4, "6.2 times too low"),
    ],
)
def test_the_verdict_allows_for_rounding_and_error(printed, truth, verdict):
    comparison = judge(printed, truth)
    assert comparison["verdict"] == [verdict]
    assert comparison.printed_agrees == [verdict == "agrees"]


def test_our_own_miss_is_shown():
    assert judge(Printed("1.0"), 1, simulated(1.03, 0.01)).ours_agree
    missed = judge(Printed("1.0"), 1, simulated(1.05, 0.01))
    assert not missed.ours_agree
    assert "OURS DISAGREES" in repr(missed)


def test_a_large_table_hides_nothing():
    table = Table({f"c{j}": 30 * i + j for j in range(30)} for i in range(30))
    assert repr(table).split()[30:] == [str(k) for k in range(900)]
    assert table._repr_html_().count("<td>") == 900
