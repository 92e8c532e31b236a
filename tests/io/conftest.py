import pytest
from sheets import DRUGS, ORDERS

import cpsched as cs


@pytest.fixture
def day(file):
    """Reads a day from the texts or bytes of its orders and drugs."""

    def read(orders=ORDERS, drugs=DRUGS, **options):
        return cs.read(
            file(orders, "orders.csv"),
            **{"drugs": file(drugs, "drugs.csv"), "stations": 2, "start": "08:00", **options},
        )

    return read
