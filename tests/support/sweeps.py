"""A small sweep, and a way to run it from another process: `python -m tests.support.sweeps`."""

import copy
import sys
from pathlib import Path

import pandas as pd

from envysim import EnvysimError
from envysim.config import load_scenario
from envysim.experiments.design import Experiment
from envysim.experiments.running import Destination, Resources, carry_out

VALUES = "consumer,tart,bun\nann,9,5\nbob,8,\ncy,,4\ndee,6,3.5\n"
_SCENARIO = {
    "market": {"valuations": "values.csv", "caps": 1},
    "simulation": {"rounds": 2, "replications": 3, "seed": 4},
    "policies": {"fair": {"algorithm": "peel"}, "cheap": {"algorithm": "peel", "margin": 0.3}},
    "dynamics": {"drift": 0.1},
    "sweep": {"grid": {"market.caps": [1, 2]}},
}
RUNS = 12


def scenario_in(folder, **tables):
    """The scenario, with its table of values in a folder and some tables replaced."""
    values = Path(folder) / "values.csv"
    if not values.exists():
        values.write_text(VALUES)
    scenario = copy.deepcopy(_SCENARIO)
    scenario["market"]["valuations"] = str(values)
    return {name: table for name, table in (scenario | tables).items() if table is not None}


def sweep_into(out, scenario, *, overwrite=False, workers=1, scheduler=None, progress=None, **code):
    """As `envysim.sweep`, or `run` without a [sweep] table, but without the slow report."""
    experiment = Experiment(load_scenario(scenario), code, "sweep" in scenario)
    destination = out and Destination(Path(out), overwrite, lambda results, folder: None)
    return carry_out(experiment, destination, Resources(workers, scheduler, progress))


def runs_of(revenue, **columns):
    """A table of runs with these revenues, no costs and no envy."""
    frame = pd.DataFrame(columns | {"revenue": revenue})
    same = dict.fromkeys(("profit", "welfare", "planned_revenue"), frame["revenue"])
    return frame.assign(**same, cost=0.0, envy_violations=0.0, envy_share=0.0)


def files_of(folder):
    """Every file's bytes, by its path within the folder."""
    paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _main(home, out, workers, disk_bytes=0):
    """Say how many runs are done, and from the fifth on wait for a line of input each time."""

    def tell(state):
        if state.done == int(state.done):
            print(int(state.done), flush=True)
            if state.done >= 5:
                sys.stdin.readline()

    if disk_bytes:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (int(disk_bytes), int(disk_bytes)))
    try:
        sweep_into(out, scenario_in(home), workers=int(workers), progress=tell)
    except (EnvysimError, KeyboardInterrupt) as error:
        sys.exit(repr(error))


if __name__ == "__main__":
    _main(*sys.argv[1:])
