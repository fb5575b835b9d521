"""The script that Streamlit runs, from the top, after every event."""

import sys
from pathlib import Path

import streamlit as st

from envysim.dashboard import explorer, page
from envysim.dashboard.visit import Visit


def _main(target: Path | None) -> None:
    component = page.set_up()
    # The page writes the visit's name into its address, so that a reload finds it again.
    mail = (st.session_state.get("header") or {}).get("mail")
    name = st.session_state.get("visit") or (mail or st.query_params).get("visit")
    visit = Visit.find(name, target)
    st.session_state["visit"] = visit.name
    uploads = st.session_state.get(visit.uploader) or []
    drawing = visit.respond(mail, {upload.name: upload.getvalue() for upload in uploads})

    top, uploader, body = st.container(key="top"), st.container(), st.container()
    if drawing.upload_label:
        uploader.file_uploader(drawing.upload_label, accept_multiple_files=True, key=visit.uploader)
    with body:
        component(key="body", data={"html": drawing.body})
    with top:
        component(key="header", data=drawing.header, on_mail_change=lambda: None)
    if drawing.folder is not None:
        with page.showing_errors():
            explorer.show(drawing.folder)


if __name__ == "__main__":
    _main(Path(sys.argv[1]) if sys.argv[1:] else None)
