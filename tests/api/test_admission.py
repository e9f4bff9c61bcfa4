import asyncio
from types import SimpleNamespace

from spikebeat.api.admission import BatchLimiter, FairLimiter


def request_of(caller):
    async def is_disconnected():
        return False

    state = SimpleNamespace(caller=SimpleNamespace(id=caller))
    return SimpleNamespace(state=state, is_disconnected=is_disconnected)


def test_callers_take_turns_however_many_requests_each_has_waiting():
    async def serve(callers):
        limiter, order = FairLimiter(1), []
        await asyncio.gather(
            *(
                limiter.run(request_of(each), lambda each=each: order.append(each))
                for each in callers
            )
        )
        return "".join(order)

    assert asyncio.run(serve("aaaaaabbc")) == "abcabaaaa"


def test_a_batch_gives_each_request_its_own_result_or_error():
    async def serve():
        limiter = BatchLimiter()
        runs = (limiter.run(request_of("a"), lambda n=n: 60 // (n % 7)) for n in range(40))
        return await asyncio.gather(*runs, return_exceptions=True)

    outcomes = [each if isinstance(each, int) else type(each) for each in asyncio.run(serve())]
    assert outcomes == [60 // (n % 7) if n % 7 else ZeroDivisionError for n in range(40)]


def test_another_caller_waits_for_one_batch_of_a_crowd():
    async def serve(callers):
        limiter, order = BatchLimiter(), []
        works = [(each, lambda each=each: order.append(each)) for each in callers]
        await asyncio.gather(*(limiter.run(request_of(each), work) for each, work in works))
        return order

    assert asyncio.run(serve("a" * 60 + "b")).index("b") == 16


def test_a_panic_in_a_library_fails_only_its_own_request():
    class Panic(BaseException):  # as libraries in Rust raise it
        pass

    def panic():
        raise Panic

    async def serve():
        limiter = BatchLimiter()
        runs = (limiter.run(request_of("a"), work) for work in (int, int, panic, int))
        return await asyncio.wait_for(asyncio.gather(*runs, return_exceptions=True), 5)

    assert [type(each) for each in asyncio.run(serve())] == [int, int, Panic, int]
