"""The live dashboard: Streamlit widgets round the same calls and views as the command line."""
