import math

import pytest

from mcast_cli.formats.quantities import decimal_mark, parse_amount
from mcast_cli.model.errors import InputError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10G", 1e10),
        ("2.5 Gbps", 2.5e9),
        ("400 Mbit/s", 4e8),
        ("1.1gb/s", 1.1e9),
        ("100 MBPS", 1e8),
        ("100 MB/s", 8e8),
        ("10GE", 1e10),
        ("64k", 64e3),
        ("2 Kibit/s", 2048),
        ("1e-3 T", 1e9),
        ("2,5G", 2.5e9),
        ("0,125", 0.125),
        ("1.250", 1.25),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,000,000", 1e6),
        ("1\u202f000", 1000),
        ("1'000", 1000),
        ("１２", 12),
        ("0x1.8p+1", 3),
        (".inf", math.inf),
        ("Unlimited", math.inf),
        ("1.7976931348623157e308", math.inf),
    ],
)
def test_capacities(text, value):
    assert parse_amount(text, "capacity").value == value


@pytest.mark.parametrize(
    "text",
    ["", "nan", "-1", "−1", "1,000", "1,2,3", "1 2", "10-20", "2x10G", "<10G", "1.2.3", "5%"],
)
def test_what_is_not_clearly_a_capacity_is_refused(text):
    with pytest.raises(InputError):
        parse_amount(text, "capacity")


def test_a_cost_may_have_any_unit():
    assert parse_amount("12 ms", "cost") == (12, "ms")
    assert parse_amount("120 m", "cost") == (120, "m")
    assert parse_amount("€3,50", "cost") == (3.5, "€")
    assert parse_amount("2k", "cost").value == 2000


@pytest.mark.parametrize(
    ("others", "text", "value"),
    [(["3,5"], "1.250", 1250), (["3,5"], "1,250", 1.25), (["0.5", "10.0.0.1"], "1,250", 1250)],
)
def test_other_numbers_settle_a_doubtful_one(others, text, value):
    assert parse_amount(text, "cost", decimal_mark([text, *others])).value == value


def test_addresses_and_dates_show_no_mark():
    assert decimal_mark(["192.168.100.200", "24.12.2020"]) is None


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 EUR/Mbps", 2e-6),
        ("$30 per Gbps", 3e-8),
        ("$30/Gbit/s", 3e-8),
        ("4/Mbps", 4e-6),
        ("1,5 € / Mb/s / month", 1.5e-6),
        ("8 USD per MB/s", 1e-6),
        ("5 EUR/G", 5e-9),
        ("5 EUR/m", 5),
        ("5 EUR/km", 5),
        ("5 EUR per month", 5),
    ],
)
def test_a_price_for_a_unit_of_rate_is_converted(text, value):
    assert parse_amount(text, "cost").value == pytest.approx(value, rel=1e-12)
