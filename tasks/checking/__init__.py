"""A round's data are laid out here for `kowhai.validation`, and its verdicts met with acceptances."""
