"""Conformance tests for plugins. Subclass a suite in a test module, and run pytest:

    class TestMyEngine(funboot.testing.EngineSuite):
        engine = MyEngine

The attribute may be the class or its registered name. The suites need pytest, and may import any
package but `cli`.
"""

import pytest

pytest.register_assert_rewrite(*(f"funboot.testing.{n}" for n in ("bases", "engines", "reducers")))

from funboot.testing.bases import BasisSuite  # noqa: E402
from funboot.testing.engines import EngineSuite  # noqa: E402
from funboot.testing.reducers import ReducerSuite  # noqa: E402

__all__ = ["BasisSuite", "EngineSuite", "ReducerSuite"]
