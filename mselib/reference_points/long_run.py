"""A stock fished for many years at each of a range of targets, until its start is forgotten."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from mselib.arrays import Array
from mselib.errors import InputError
from mselib.parallel import in_threads
from mselib.reference_points.advice import AdviceError, AdviceRule
from mselib.reference_points.kernel import QUANTITIES, Model, project
from mselib.reference_points.recruitment import CURVES, Recruitment
from mselib.reference_points.scan import Scan, summarise
from mselib.reference_points.schedules import BIOLOGY, FISHERY, Schedules
from mselib.streams import Streams

CONSTANT_F, NO_ERROR = AdviceRule(), AdviceError()
MAX_REPLICATE_YEARS = 10_000_000
VALUES_AT_ONCE = 16_000_000
REPLICATES_A_TASK = 50


class LongRun:
    """Replicates of `years` years, of which the last `kept` are reported.

    Every target, rule and error meets the same random numbers, as does another `LongRun` of the same
    `streams` and `years`. More replicates leave the earlier ones unchanged.
    """

    def __init__(
        self,
        schedules: Schedules,
        recruitment: Recruitment,
        streams: Streams,
        years: int = 200,
        kept: int = 50,
    ) -> None:
        if not 1 <= kept <= years:
            raise InputError(f"cannot keep {kept} years of a simulation of {years}")
        if len(recruitment) * years > MAX_REPLICATE_YEARS:
            raise InputError(
                f"{len(recruitment):,} replicates of {years:,} years: the limit for their product is "
                f"{MAX_REPLICATE_YEARS:,}"
            )
        self.schedules, self.recruitment, self.streams = schedules, recruitment, streams
        self.years, self.kept = years, kept

    def trajectories(
        self, target: float, rule: AdviceRule = CONSTANT_F, error: AdviceError = NO_ERROR
    ) -> dict[str, Array]:
        """The kept years [replicate, year] at one target.

        recruits and numbers (of all ages) are on 1 January and ssb at spawning; catch and landings are weights;
        intended is the rule's F or harvest ratio, and f the mean F that came about.
        """
        values = self._project(self._model(rule, error), _checked([target]), QUANTITIES)
        return dict(zip(QUANTITIES, values[:, 0], strict=True))

    def scan(
        self,
        targets: Sequence[float] | Array,
        blim: float,
        rule: AdviceRule = CONSTANT_F,
        error: AdviceError = NO_ERROR,
        quantities: Sequence[str] = ("ssb", "landings"),
    ) -> Scan:
        """The risk of SSB below `blim`, and summaries of `quantities` (as in `trajectories`), at each target."""
        grid = _checked(targets)
        if not 0 < blim < np.inf:
            raise InputError(f"Blim is {blim:g}, and must be positive")
        for name in set(quantities) - set(QUANTITIES):
            raise InputError(f"unknown quantity '{name}': choose from {', '.join(QUANTITIES)}")
        by_catch = rule.biomass_from_age is not None
        names = list(dict.fromkeys(["ssb", *quantities, *["f"] * by_catch]))
        model = self._model(rule, error)

        def scan_of(part: Array) -> Scan:
            values = dict(zip(names, self._project(model, part, names), strict=True))
            summaries = {name: np.stack(in_threads(summarise, values[name]), axis=-1) for name in quantities}
            capped = (values["f"] >= rule.max_f).mean(axis=(1, 2)) if by_catch else np.zeros(len(part))
            return Scan(part, (values["ssb"] < blim).mean(axis=2).T, summaries, capped)

        # Groups of targets bound the memory. The kernel is quickest with a multiple of four.
        fit = VALUES_AT_ONCE // (len(names) * len(self.recruitment) * self.kept)
        size = min(max(fit // 4 * 4, 1), 4 * ceil(len(grid) / 4))
        return Scan.joined([scan_of(grid[start : start + size]) for start in range(0, len(grid), size)])

    def _project(self, model: Model, targets: Array, names: Sequence[str]) -> Array:
        replicates = len(self.recruitment)
        wanted = np.array([QUANTITIES.index(name) for name in names])
        out = np.empty((len(names), len(targets), replicates, self.kept))
        in_threads(
            lambda first: project(
                model, targets, first, min(first + REPLICATES_A_TASK, replicates), wanted, out
            ),
            range(0, replicates, REPLICATES_A_TASK),
        )
        return out

    def _model(self, rule: AdviceRule, error: AdviceError) -> Model:
        schedules, recruitment = self.schedules, self.recruitment
        ages, in_fbar = np.asarray(schedules.ages), schedules.in_fbar()
        from_age = np.inf if rule.biomass_from_age is None else rule.biomass_from_age
        if rule.biomass_from_age is not None and not 0 < ages[0] <= from_age <= ages[-1]:
            raise InputError(
                f"a harvest ratio from age {from_age} needs that age among {ages[0]} to {ages[-1]}, "
                "and recruits of age 1 or more, which are known when the catch is set"
            )
        biology, fishery = schedules.table(BIOLOGY), schedules.table(FISHERY)
        fishery[:, 0] /= np.average(fishery[:, 0], axis=1, weights=in_fbar)[:, None]
        fishery_year = self._drawn_years("selectivity year", len(fishery))
        if schedules.selectivity_in_order:
            fishery_year = (fishery_year[:, :1] + np.arange(self.years, dtype=np.int32)) % len(fishery)
        f_error, ssb_error = error.logs(
            self._normal("F error", error.f_cv > 0), self._normal("SSB error", error.ssb_cv > 0)
        )
        return Model(
            biology=biology,
            fishery=fishery,
            in_fbar=in_fbar,
            weighted_f=bool(schedules.weighted_f),
            plus_group=bool(schedules.plus_group),
            recruit_age=int(ages[0]),
            curve=np.array([list(CURVES).index(name) for name in recruitment.model]),
            a=recruitment.each("a"),
            b=recruitment.each("b"),
            initial=recruitment.each("initial"),
            cap=float(recruitment.cap),
            biology_year=self._drawn_years("biology year", len(biology)),
            fishery_year=fishery_year,
            luck=np.exp(recruitment.deviations(self._normal("recruitment"))),
            f_error=np.exp(f_error),
            ssb_error=np.exp(ssb_error),
            trigger=float(rule.trigger),
            closure=float(rule.closure),
            harvested=(ages >= from_age).astype(float),
            max_f=float(rule.max_f),
        )

    def _normal(self, name: str, needed: bool = True) -> Array:
        shape = (len(self.recruitment), self.years)
        return self.streams.generator(name).standard_normal(shape) if needed else np.zeros(shape)

    def _drawn_years(self, name: str, choices: int) -> Array:
        shape = (len(self.recruitment), self.years)
        return self.streams.generator(name).integers(choices, size=shape, dtype=np.int32)


def _checked(targets: Sequence[float] | Array) -> Array:
    grid = np.array(targets, dtype=float)
    if (
        grid.ndim != 1
        or not len(grid)
        or not np.isfinite(grid).all()
        or grid[0] < 0
        or (np.diff(grid) <= 0).any()
    ):
        raise InputError("targets must be one or more numbers, none negative, in rising order")
    return grid
