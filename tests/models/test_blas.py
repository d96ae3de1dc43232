import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from kowhai.models.blas import one_blas_thread


def test_the_limit_lasts_until_its_last_holder_ends_even_if_the_first_ends_sooner():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
