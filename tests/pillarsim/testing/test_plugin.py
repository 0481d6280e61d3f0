import socket

import pytest

from tests.rigs.process import CONFIG

pytest_plugins = ["pytester"]

ASYNCIO = "-p", "pytest_asyncio.plugin", "-o", "asyncio_default_fixture_loop_scope=function"


def venue(symbol):
    return f"""
        venue = "chicago"
        clock = {{start = "2019-11-05T11:00:00", speed = 0}}
        sessions = [{{comp_id = "OTHER", mpid = "OTHR"}}]
        symbols = [{{symbol = "{symbol}", prev_close = "5"}}]
    """


def test_a_run_that_does_not_use_it_imports_only_the_entry_point(firm):
    firm.makepyfile("""
        import sys
        def test_it(pytestconfig):
            ours = {"pillarsim", "exchange", "gateway", "marketdata", "msgspec", "simplefix"}
            loaded = {name for name in sys.modules if name.partition(".")[0] in ours}
            assert loaded == {"pillarsim", "pillarsim.pytest_plugin"}
    """)
    firm.runpytest_subprocess().assert_outcomes(passed=1)


def test_tests_share_one_simulator_that_is_reset_between_them(firm):
    firm.makepyfile("""
        import pytest
        @pytest.mark.parametrize("turn", [1, 2])
        def test_it(pillar_sim, pillar_sim_session, turn):
            assert pillar_sim is pillar_sim_session
            acme = pillar_sim.control.symbol("ACME")
            assert (acme.state, acme.orders, acme.away["XNAS"].ask_size) == ("trading", [], 500)
            assert f"{pillar_sim.control.clock().time:%T}" == "10:30:00"
            assert pillar_sim.counterparty.buy(600, "ACME", "50.10").leaves == 100
            pillar_sim.control.move_clock(advance=5)
    """)
    firm.runpytest().assert_outcomes(passed=2)


def test_a_firms_own_gateway_exchange_and_config_confuse_neither_side(firm, monkeypatch):
    for name in "gateway", "exchange", "marketdata", "config":
        firm.mkpydir(name).joinpath("__init__.py").write_text("OWNER = 'firm'")
    monkeypatch.setenv("PYTHONPATH", str(firm.path), prepend=":")
    firm.makepyfile("""
        import pytest, config, exchange, gateway
        @pytest.mark.pillar_sim(feeds=True)
        def test_it(pillar_sim):
            assert pillar_sim.counterparty.buy(100, "ACME", "50.10").status == "filled"
            assert pillar_sim.control.health().publisher == "up"
            assert config.OWNER == exchange.OWNER == gateway.OWNER == "firm"
    """)
    firm.runpytest_subprocess().assert_outcomes(passed=1)


@pytest.mark.parametrize(("arguments", "symbol"), [([], "INI"), (["--pillar-sim-config=b"], "CLI")])
def test_a_marker_outranks_the_command_line_which_outranks_the_ini(firm, arguments, symbol):
    firm.makeini("[pytest]\npillar_sim_config = a\npillar_sim_counterparty = OTHER")
    folder = firm.mkdir("tests")
    (firm.path / "a").write_text(venue("INI"))
    (firm.path / "b").write_text(venue("CLI"))
    (folder / "c").write_text(CONFIG)
    firm.makepyfile(
        **{
            "tests/test_it": f"""
        import pytest
        pytestmark = pytest.mark.pillar_sim(start="2019-11-06T12:00:00")
        def test_plain(pillar_sim):
            assert pillar_sim.counterparty.buy(100, "{symbol}", 5).status == "open"
        @pytest.mark.pillar_sim(config="c", counterparty="PILLAR")
        def test_marked(pillar_sim):
            assert pillar_sim.counterparty.buy(100, "ACME", 20).status == "open"
            assert pillar_sim.control.clock().time.day == 6
    """
        }
    )
    firm.runpytest(*arguments).assert_outcomes(passed=2)


def test_a_failure_shows_the_conversation_on_the_terminal_and_in_junit(firm):
    firm.makepyfile("""
        def test_earlier(pillar_sim):
            pillar_sim.counterparty.buy(100, "ACME", 49, {11: "EARLIER"})
        def test_fails(pillar_sim):
            assert pillar_sim.client("CERT1").buy(100, "ACME", 49, {11: "B1"}).filled
        def test_silent(pillar_sim):
            assert False
        def test_long(pillar_sim):
            for _ in range(51):
                pillar_sim.counterparty.sync()
            assert False
    """)
    result = firm.runpytest("--junitxml=out.xml")
    result.assert_outcomes(passed=1, failed=3)
    result.stdout.fnmatch_lines(
        [
            "*FIX conversation of CERT1 (-> sent, <- received)*",
            "* -> 8=FIX.4.2|*|35=A|*",
            "* -> 8=FIX.4.2|*|35=D|*|11=B1|*",
            "* <- 8=FIX.4.2|*|35=8|*|11=B1|*",
            "No session has sent anything to 127.0.0.1:*",
            "(earlier messages are left out)",
        ]
    )
    result.stdout.no_fnmatch_line("*EARLIER*")
    result.stdout.no_fnmatch_line("*secret*")
    assert "|11=B1|" in (firm.path / "out.xml").read_text()


def test_a_simulator_that_dies_fails_one_test_and_is_replaced(firm):
    firm.makepyfile("""
        def test_kills(pillar_sim):
            pillar_sim._child._process.kill()
            pillar_sim._child._process.wait()
            pillar_sim.control.clock()
        def test_next(pillar_sim):
            assert pillar_sim.control.clock().phase == "core"
    """)
    result = firm.runpytest()
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*pillar-sim has stopped*", "it was ended by signal 9"])


def test_blocking_helpers_never_wait_for_a_client_on_the_same_loop(firm):
    firm.makepyfile("""
        import asyncio, pytest
        @pytest.mark.asyncio
        async def test_it(pillar_sim):
            _, writer = await asyncio.open_connection(pillar_sim.host, pillar_sim.fix_port)
            writer.write(b"8=FIX.4.2")  # half a message, from a client that never reads
            order = pillar_sim.counterparty.sell(100, "ACME", 50)

            async def strategy():
                pillar_sim.client("FIRM1").buy(100, "ACME", 50)
            waiting = asyncio.to_thread(pillar_sim.counterparty.wait, 60)
            report, _ = await asyncio.gather(waiting, strategy())
            assert (report.kind, order.status) == ("fill", "filled")
            pillar_sim.reset()
            writer.close()
    """)
    firm.runpytest(*ASYNCIO).assert_outcomes(passed=1)


def test_each_xdist_worker_has_its_own_simulator_and_reports_its_conversation(firm):
    firm.makepyfile("""
        import pathlib
        def test_it(pillar_sim, worker_id):
            pathlib.Path(worker_id).write_text(str(pillar_sim.fix_port))
            assert pillar_sim.counterparty.buy(100, "ACME", 49, {11: worker_id}).filled
    """)
    result = firm.runpytest_subprocess("-p", "xdist", "-n2", "--dist=each")
    result.assert_outcomes(failed=2)
    assert (firm.path / "gw0").read_text() != (firm.path / "gw1").read_text()
    result.stdout.fnmatch_lines_random(["* <- *|11=gw0|*", "* <- *|11=gw1|*"])


ATTACHED = """
    import pytest
    pytestmark = pytest.mark.pillar_sim(counterparty="BRAVO")
    @pytest.mark.parametrize("turn", [1, 2])
    def test_it(pillar_sim, turn):
        assert pillar_sim.control.symbol("ACME").orders == []
        pillar_sim.client("PILLAR", "hunter2").sell(100, "ACME", 20)
        assert pillar_sim.counterparty.buy(300, "ACME", 20).leaves == 200
"""


def test_it_attaches_by_option_or_variable_and_leaves_the_simulator_running(
    firm, serve, monkeypatch
):
    monkeypatch.setenv("PILLAR_SIM_TOKEN", "sesame")
    server = serve()
    url, fix = f"http://127.0.0.1:{server.control_port}", f"127.0.0.1:{server.fix_port}"
    firm.makepyfile(ATTACHED)
    firm.runpytest(f"--pillar-sim-url={url}", f"--pillar-sim-fix={fix}").assert_outcomes(passed=2)
    monkeypatch.setenv("PILLAR_SIM_URL", url)
    monkeypatch.setenv("PILLAR_SIM_FIX", fix)
    firm.runpytest().assert_outcomes(passed=2)
    monkeypatch.delenv("PILLAR_SIM_TOKEN")
    firm.runpytest().stdout.fnmatch_lines(["pillar-sim: *set PILLAR_SIM_TOKEN*"])
    assert server.process.poll() is None


def test_xdist_workers_refuse_to_share_an_attached_simulator(firm, server):
    server.call("POST", "/symbols/ACME/halt")
    firm.makepyfile(ATTACHED + "\n    def test_without(): pass")
    attach = f"--pillar-sim-url=127.0.0.1:{server.control_port}"
    fix = f"--pillar-sim-fix=127.0.0.1:{server.fix_port}"
    result = firm.runpytest_subprocess("-p", "xdist", "-n2", attach, fix)
    result.assert_outcomes(passed=1, errors=2)
    result.stdout.fnmatch_lines(["pillar-sim: 2 xdist workers would reset *: run with -n 0*"])
    assert server.call("GET", "/symbols/ACME")["state"] == "halted"


@pytest.mark.parametrize(
    ("marker", "arguments", "error"),
    [
        ("'a.toml'", "", "the pillar_sim marker takes only config=, feeds=, start=, counterparty="),
        ("feed=True", "", "the pillar_sim marker takes only *"),
        ("feeds='bbo'", "", "the pillar_sim marker's feeds must be True or False, not 'bbo'"),
        ("config='bad.toml'", "", "the simulator did not start: *bad.toml: venu is not a known*"),
        ("", "--pillar-sim-config=a --pillar-sim-url={url}", "give * not both"),
        ("", "--pillar-sim-fix={fix}", "* give --pillar-sim-url too"),
        ("", "--pillar-sim-url={url}", "* so give its FIX address too"),
        ("", "--pillar-sim-url={shut} --pillar-sim-fix={fix}", "* is the simulator running*"),
        ("feeds=True", "--pillar-sim-url={url} --pillar-sim-fix={fix}", "* needs feeds, and *"),
        ("start='noon'", "--pillar-sim-url={url} --pillar-sim-fix={fix}", "*'noon' is not a time*"),
    ],
)
def test_a_mistake_gets_one_line_and_no_traceback(firm, server, marker, arguments, error):
    firm.makefile(".toml", bad=f'venu = "nyse"\n{CONFIG}')
    firm.makepyfile(f"import pytest\n@pytest.mark.pillar_sim({marker})\ndef test(pillar_sim): pass")
    with socket.socket() as shut:
        shut.bind(("127.0.0.1", 0))
        ports = {"url": server.control_port, "fix": server.fix_port, "shut": shut.getsockname()[1]}
        addresses = {name: f"127.0.0.1:{port}" for name, port in ports.items()}
        result = firm.runpytest(*arguments.format(**addresses).split())
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(
        ["*ERROR at setup*", f"pillar-sim: {error}", "=*"], consecutive=True
    )
