"""The constants that steer the search over productions. They were set on generated markets."""

from dataclasses import dataclass

__all__ = ["TUNING", "MoveTuning", "Tuning"]


@dataclass(frozen=True)
class MoveTuning:
    """What the kernels read. The results change little with these.

    A *block* is as many copies as a row has people, on average.

    Attributes:
        single_step: The chance of a move that adds or removes along one path.
        long_repel: The chance of a move that raises a price by several steps. All others attract.
        to_stranger: The chance that the room which a removal frees is offered to any row at all.
        no_swap: The chance that an attracted buyer's old item is still made.
        full_length: The chance that a move may go all the way, times the item's blocks. So these
            moves take a fixed share of the work.
        exact_room: The chance that making room removes no more copies than are needed.
        items_tried: How many of a row's items are tried for it.
        limits_cleared: How often one step may make room.
        steepest_step: The most that a step may lose, in blocks at the row's highest value.
        steering: The step of a limit's multiplier, relative to the temperature.
        least_slack: The blocks that the multipliers keep free under each limit when cold.
    """

    single_step: float = 0.4
    long_repel: float = 0.1
    to_stranger: float = 0.3
    no_swap: float = 0.1
    full_length: float = 0.04
    exact_room: float = 0.5
    items_tried: int = 8
    limits_cleared: int = 4
    steepest_step: float = 3.0
    steering: float = 0.006
    least_slack: float = 0.2


@dataclass(frozen=True)
class Tuning:
    """The effort and the schedule. Work is counted in arcs read, so it suits any machine.

    Attributes:
        work_per_row: The usual work, up to `usual_most_work`, which takes a few seconds.
        least_work_per_row: What even the largest market gets.
        first_share: Of the work, for the first and cool run.
        warm_share: Of the work, for a search from an earlier plan.
        filling_share: Of a run on weighted rows, for filling the limits with parts of rows.
        hot, cold: The first and last temperature where each item sells one block, as shares of a
            block at a row's highest value.
        temperature_cycle: The first temperatures of the runs in turn, as shares of `hot`.
        polishing_temperature: The same for the first run.
        slack_per_temperature: The blocks that the multipliers keep free under each limit.
        shortest_run: In moves per row. Each run is twice as long as the last.
        run_for_full_temperature: In moves per row. Shorter runs start cooler in proportion.
        fewest_runs: That the work is split into, if each is then long enough.
        agreeing_runs: The search ends when this many runs have found the best profit again.
        capped_chance: That a run caps a much-sold item, for `capped_share` of its work.
        fewest_divided_copies: Counts are divided by their common factor only if the limits
            then allow this many copies.
        divided_effort: Of the usual work, for the search that follows one on divided counts.
        sample_pairs: The size of a large market's sample; `sample_pairs_per_second` if timed.
        sample_rows_per_item: The fewest rows that make a sample worth solving.
        wide_pairs, wide_items_per_row: From this size and shape, the search takes shortlists.
        wide_effort: The usual work on such a market, as a multiple.
        near_share: Of a shortlist's pairs, those searched. It grows while rounds gain nothing.
        first_round_work: On the first shortlist. It doubles after a round that gains less than
            the share `stalled_gain`.
    """

    moves: MoveTuning = MoveTuning()
    work_per_row: int = 150_000
    usual_most_work: int = 400_000_000
    least_work_per_row: int = 1_000
    first_share: float = 1 / 16
    warm_share: float = 1 / 8
    filling_share: float = 0.05
    hot: float = 0.18
    cold: float = 0.003
    temperature_cycle: tuple[float, ...] = (1.0, 0.4, 1.0, 0.15)
    polishing_temperature: float = 0.08
    slack_per_temperature: float = 8
    shortest_run: int = 30
    run_for_full_temperature: int = 60
    fewest_runs: int = 4
    agreeing_runs: int = 8
    capped_chance: float = 0.5
    capped_share: float = 0.6
    fewest_divided_copies: int = 5
    divided_effort: float = 0.4
    sample_pairs: int = 100_000
    sample_pairs_per_second: int = 50_000
    sample_rows_per_item: int = 15
    wide_pairs: int = 50_000
    wide_items_per_row: int = 3
    wide_effort: float = 6
    near_share: float = 0.15
    first_round_work: int = 5_000_000
    stalled_gain: float = 0.002


TUNING = Tuning()
