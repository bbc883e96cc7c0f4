"""The checks of ``ca check``, for a plugin's own tests."""

from ca_core.testing.checks import assert_rule, check_rule
from ca_core.testing.report import Report

__all__ = ["Report", "assert_rule", "check_rule"]
