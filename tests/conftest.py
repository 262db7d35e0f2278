import pytest

pytest.register_assert_rewrite("tests.workbooks.books", "tests.workbooks.direct_calls")
