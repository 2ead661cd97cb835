import pytest

from relmodel.fitting.orders import select_order

CRITERIA = [9, 7, 8, 5, 5, 6, 7, 1, 2]


@pytest.mark.parametrize(
    ("options", "best", "count"),
    [
        ({}, 7, 9),
        ({"patience": 1}, 1, 3),
        ({"patience": 3}, 3, 7),
        ({"patience": 4}, 7, 9),
        ({"until": lambda values: values[-1] <= 5}, 3, 4),
    ],
)
def test_the_search_keeps_the_smallest_best_order_and_asks_for_no_more_than_it_needs(options, best, count):
    orders = iter(range(len(CRITERIA)))
    assert select_order(orders, CRITERIA.__getitem__, **options) == (best, list(range(count)))
    assert len(list(orders)) == len(CRITERIA) - count
