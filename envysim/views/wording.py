"""The former home of `envysim.wording`, until its last importers have moved."""

from envysim.wording import *  # noqa: F403
