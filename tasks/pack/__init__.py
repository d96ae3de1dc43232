"""The forecast pack: one self-contained HTML file for the committee."""
