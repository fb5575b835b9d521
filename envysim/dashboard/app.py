"""The script that Streamlit runs, from the top, after every click."""

import sys
from pathlib import Path

import streamlit as st

from envysim.dashboard import editing, explorer, items, page, planning, playing, sources


def _main(target: Path | None) -> None:
    page.set_up()
    with page.showing_errors():
        with st.sidebar:
            source = sources.choose(target)
        if source is None:
            sources.invite()
        elif isinstance(source, Path):
            explorer.show(source)
        else:
            _show_scenario(source)


def _show_scenario(source: sources.Source) -> None:
    page.heading(source.title, source.summary)
    with st.sidebar:
        scenario, key = editing.edit(source)
    scenario = items.edit(scenario, key)
    plan_tab, simulation_tab, file_tab = st.tabs(["Plan", "Simulation", "Scenario file"])
    with file_tab, page.showing_errors():
        planning.show_scenario(scenario, source.title)
    with plan_tab, page.showing_errors():
        planning.show_plan(scenario, key)
    with simulation_tab, page.showing_errors():
        playing.show(scenario)


if __name__ == "__main__":
    _main(Path(sys.argv[1]) if sys.argv[1:] else None)
