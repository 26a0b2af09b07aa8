"""Years, quarters and months as consecutive numbers, and whether the newest one is over."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

UNDATED = 0
_PER_YEAR = {"year": 1, "quarter": 4, "month": 12}
# The number of earlier periods that show how early a period's last paper usually is. More make
# false warnings rarer, and miss more incomplete periods.
COMPARED_PERIODS = 3
# A period with no exact dates looks incomplete below this share of the papers of the period before,
# less this many Poisson standard deviations. A higher share also warns of real declines.
FEW_PAPERS, CHANCE_DEVIATIONS = 0.6, 2

# A period's last paper may be earlier than usual by a few days, plus one day for every 50 of the
# period's length. More slack gives fewer false warnings, and misses more incomplete periods.
SLACK_DAYS, DAYS_PER_SLACK_DAY = 3, 50


@dataclass(frozen=True)
class Calendar:
    unit: str

    def periods(self, dates: NDArray) -> NDArray[np.int32]:
        """Return the period of each YYYYMMDD date, or UNDATED if the date is too coarse."""
        per_year, month = _PER_YEAR[self.unit], dates // 100 % 100
        numbers = dates // 10_000 * per_year + (month - 1).clip(0) * per_year // 12
        return np.where((month > 0) | (per_year == 1), numbers, UNDATED).astype(np.int32)

    def start(self, period: int) -> date:
        year, within = divmod(period, _PER_YEAR[self.unit])
        return date(year, within * 12 // _PER_YEAR[self.unit] + 1, 1)

    def name(self, period: int) -> int | str:
        start = self.start(period)
        if self.unit == "year":
            return start.year
        return f"{start:%Y-%m}" if self.unit == "month" else f"{start.year}-Q{start.month // 3 + 1}"

    def names(self, periods: Iterable[int]) -> pa.Array:
        return pa.array(map(self.name, periods), pa.int64() if self.unit == "year" else pa.string())

    def incompleteness(self, dates: NDArray, counts: NDArray, today: date) -> str | None:
        """Return why the newest period seems incomplete, or None if it does not.

        `counts` gives the number of papers with each of the `dates`.
        """
        periods = self.periods(dates)
        *earlier, newest = np.unique(periods[periods != UNDATED])[-1 - COMPARED_PERIODS :].tolist()
        lasts = [int(dates[periods == period].max()) for period in (*earlier, newest)]
        is_now = self.start(newest + 1) > today >= self.start(newest)
        if lasts[-1] % 10_000:
            *usual, gap = map(self._days_left, (*earlier, newest), lasts)
            # A yearly conference ends early every year.
            slack = (
                SLACK_DAYS
                + (self.start(newest + 1) - self.start(newest)).days // DAYS_PER_SLACK_DAY
            )
            if is_now or gap > max(usual, default=0) + slack:
                day = f"-{lasts[-1] % 100:02d}" if lasts[-1] % 100 else ""
                return f"its last date is {lasts[-1] // 10_000}-{lasts[-1] // 100 % 100:02d}{day}"
        sizes = [int(counts[periods == period].sum()) for period in (*earlier[-1:], newest)]
        if (
            lasts[-1] % 100 == 0
            and sizes[-1] < FEW_PAPERS * sizes[0] - CHANCE_DEVIATIONS * sizes[0] ** 0.5
        ):
            return f"it has {sizes[-1]:,} papers, against {sizes[0]:,} in the one before"
        return "it has not ended yet" if is_now else None

    def _days_left(self, period: int, last: int) -> int:
        """Return the number of days in a period after `last`, the date of its last paper.

        A date with no day is taken to be the end of its month.
        """
        if not last % 10_000:
            return 0
        day = date(last // 10_000, last // 100 % 100, 1) + timedelta((last % 100 or 31) - 1)
        return max((self.start(period + 1) - day).days - 1, 0)
