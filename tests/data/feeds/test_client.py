import gzip
import logging
import threading
from contextlib import suppress

import pytest
from pytest import approx

from benchmarks.publishers import Publishers, send
from dr_compiler.data.feeds import client

ROWS = "time,price\n2025-10-26T10:00Z,10\n2025-10-26T11:00Z,20\n"
LATER = "time,price\n2025-10-26T12:00Z,30\n2025-10-26T13:00Z,40\n"


def in_turn(site, *replies):
    """The last one is repeated."""
    left = list(replies)

    def answer(request):
        status, body, headers = left.pop(0) if len(left) > 1 else left[0]
        send(request, status, body, **headers)

    site.mock.instead = answer


def with_a_header(site):
    (site.folder / "headers").write_text(f"Authorization: Bearer {site.mock.token}\n")
    return site.write({"x": site.address(header_file="headers")})


def test_it_backs_off_and_waits_as_long_as_it_is_asked(site):
    site.write({"x": site.address()})
    in_turn(site, (503, "", {}), (502, "", {}), (429, "", {"Retry_After": "7"}), (200, ROWS, {}))
    assert site.fetched(attempts=4).values == approx([0.01, 0.02])
    assert site.pauses == [1, 2, 7]


@pytest.mark.parametrize("header", ["600", "Mon, 27 Oct 2025 09:10:00 GMT"])
def test_a_long_pause_holds_for_the_next_fetch_of_any_series(site, header):
    site.write({"x": site.address(), "y": site.address()})
    in_turn(site, (429, "", {"Retry_After": header}), (200, ROWS, {}))
    assert "not ask it before 2025-10-27 10:10" in site.fetch(attempts=3).failure
    site.now += 599
    assert "pause" in site.fetch("y").failure
    assert (len(site.mock.requests), site.pauses) == (1, [])
    site.now += 1
    site.fetched()


def test_a_refusal_is_not_repeated(site):
    in_turn(site.write({"x": site.address()}), (404, "", {}))
    assert "404" in site.fetch(attempts=3).failure
    assert len(site.mock.requests) == 1


def test_a_slow_drip_ends_at_the_time_out(site, monkeypatch):
    monkeypatch.setattr(client, "SECONDS_TO_ANSWER", 0.3)
    over = threading.Event()

    def drip(request):
        with suppress(OSError):
            send(request, 200, "", Content_Length="1000000")
            while not over.wait(0.02):
                request.wfile.write(b" ")

    site.write({"x": site.address()}).mock.instead = drip
    failure = site.fetch().failure
    over.set()
    assert "no whole answer within 0.3 s" in failure


def test_the_cap_is_on_the_unpacked_answer(site):
    site.write({"x": site.address()})
    packed = {"Content_Encoding": "gzip"}
    in_turn(site, (200, gzip.compress(b" " * 21_000_000, 1), packed))
    assert "over 20 MB" in site.fetch().failure
    in_turn(site, (200, gzip.compress(ROWS.encode()), packed))
    site.fetched()


@pytest.mark.parametrize(
    "reply",
    [
        (200, "", {}),
        (200, "time,price\n", {}),
        (200, '{"data": []}', {}),
        (200, ROWS[:-2], {"Content_Length": str(len(ROWS))}),
        (200, "<html><body>Log in to the guest network</body></html>", {}),
        (200, b"\x00\xff\xfe" * 50, {}),
        (200, ROWS, {"Content_Encoding": "gzip"}),
        (302, "", {"Location": "/x"}),
        (200, ROWS, {"Link": '</x>; rel="next"'}),
        (500, "", {}),
        (206, ROWS[:-2], {}),
        (200, ROWS.replace(",20", ",1e20"), {}),
    ],
    ids=range(12),
)
def test_a_bad_answer_destroys_nothing(site, reply):
    in_turn(site.write({"x": site.address()}), (200, ROWS, {}), reply)
    site.fetched()
    before = (site.folder / "data/x.csv").read_bytes()
    assert "drc-feed-" not in site.fetch().failure
    assert (site.folder / "data/x.csv").read_bytes() == before


def test_an_answer_of_no_stated_length_that_ends_in_a_number_must_come_twice(site):
    bodies = [ROWS[:-2], ROWS[:-1], ROWS[:-1], ROWS[:-1]]

    def unframed(request):
        request.send_response(200)
        request.end_headers()
        request.wfile.write(bodies.pop(0).encode())

    site.write({"x": site.address()}).mock.instead = unframed
    assert "broke off" in site.fetch().failure
    assert site.fetched().values == approx([0.01, 0.02])


def test_redirects_and_pages_on_the_same_server_keep_the_header(site):
    seen = []

    def answer(request):
        seen.append(request.headers["Authorization"])
        if request.path == "/x":
            return send(request, 307, Location="/moved")
        if request.path == "/moved":
            return send(request, 200, ROWS, Link='</second>; rel="next"')
        return send(request, 200, LATER)

    with_a_header(site).mock.instead = answer
    assert site.fetched().values == approx([0.01, 0.02, 0.03, 0.04])
    assert seen == [f"Bearer {site.mock.token}"] * 3


@pytest.mark.parametrize("by_page", [False, True])
def test_a_secret_goes_to_no_other_server(site, by_page):
    with Publishers() as other:
        other.instead = lambda request: send(request, 200, LATER)
        page = (200, ROWS, {"Link": f'<{other.url}>; rel="next"'})
        in_turn(site, page if by_page else (302, "", {"Location": other.url}))
        assert "takes no secret" in with_a_header(site).fetch().failure
        assert other.requests == []
        assert site.write({"x": site.address()}).fetched().values[-1] == approx(0.04)


@pytest.mark.parametrize("status", [200, 401, 500, None])
def test_a_secret_that_is_sent_back_is_not_shown(site, status, caplog):
    caplog.set_level(logging.DEBUG)
    (site.folder / "token").write_text("s3cr3t/with+signs=" * 6)

    def echo(request):
        if status is None:
            return request.wfile.write(f"nonsense {request.path}\r\n\r\n".encode())
        return send(request, status, f"time,{request.path}\nnever,{request.path}\n")

    site.write({"x": site.address("/x?key={token}", token_file="token")}).mock.instead = echo
    assert "s3cr3t" not in site.fetch().failure + caplog.text
    assert "s3cr3t" in site.mock.requests[0]


def test_a_missing_or_malformed_secret(site):
    with_a_header(site)
    (site.folder / "headers").write_text("only-the-token")
    assert "no HTTP header" in (failure := site.fetch().failure)
    assert "only-the-token" not in failure
    (site.folder / "headers").unlink()
    assert "cannot be read" in site.fetch().failure
    assert site.mock.requests == []
