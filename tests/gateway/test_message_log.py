import pytest
from structlog.testing import capture_logs

from gateway.message_log import MessageLog, printable
from tests.rigs.fix import framed


@pytest.mark.parametrize(
    ("body", "shown"),
    [
        ("35=A|553=ME|554=secret|", "35=A|553=ME|554=***|"),
        ("35=A|925=secret|", "35=A|925=***|"),
        ("35=A|95=7|96=sec|ret|", "35=A|95=7|96=***|"),
        ("35=A|554=sec|ret|", "35=A|554=***|***=***|"),
        ("35=A|0554=secret|", "35=A|***=***|"),
        ("35=D|554=secret|", "35=D|554=***|"),
        ("35=D|0554=secret|", "35=D|0554=***|"),
        ("35=A|553=ME,554=secret|", "35=A|553=ME,554=***|"),
        ("35=A|95=3|96=10T|", "35=A|95=3|96=10T|"),
        ("35=D|58=a\nb\x1b\x85|", r"35=D|58=a\x0ab\x1b\x85|"),
    ],
)
def test_a_message_is_one_line_without_passwords(body, shown):
    data = framed(body)
    assert printable(data.decode("latin-1")) == (
        f"8=FIX.4.2|9={len(body)}|{shown}{data[-7:-1].decode()}|"
    )


def test_a_log_that_cannot_be_written_says_so_once(tmp_path):
    (tmp_path / "FIRM.log").mkdir()
    message_log = MessageLog(tmp_path)
    with capture_logs() as lines:
        for _ in range(2):
            message_log.write("FIRM", "now", "in ", framed("35=0|").decode())
    assert [line["event"] for line in lines] == ["the FIX message log has stopped"]
